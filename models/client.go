package models

import (
	"slices"
	"time"
)

// Service is a SNAP service, by its two-digit code.
type Service string

// The services that Gerbang offers.
const (
	ServiceToken          Service = "73"
	ServiceAccountInquiry Service = "37"
	ServiceTopup          Service = "38"
	ServiceTopupStatus    Service = "39"
	ServiceBalance        Service = "11"
	ServiceAuthCode       Service = "10" // the consumer's browser opens it
	ServiceCustomerToken  Service = "74"
	ServiceUnbinding      Service = "09"
	ServicePackage        Service = "00" // Gerbang's own: it collects a key package
)

// Services is those that a dossier can grant. Every client may ask for a token, and for its key package.
// Linking wallets is granted by approving a redirect URL.
var Services = []Service{ServiceAccountInquiry, ServiceTopup, ServiceTopupStatus, ServiceBalance}

// LoggedServices is all that a request can be for.
var LoggedServices = append([]Service{ServiceToken, ServiceCustomerToken, ServiceUnbinding, ServicePackage}, Services...)

// GivesToken reports whether the service has the headers and the signature of §2.1.5.
func (s Service) GivesToken() bool { return s == ServiceToken || s == ServiceCustomerToken }

// Transacts reports whether it has those of §2.1.6.
func (s Service) Transacts() bool { return s == ServiceUnbinding || slices.Contains(Services, s) }

// Mode says whether a client moves real money.
type Mode string

// The modes.
const (
	Live    Mode = "live"
	Sandbox Mode = "sandbox"
)

// Modes lists both.
var Modes = []Mode{Live, Sandbox}

// KeyName is what the console's commands call a client's key files.
func (m Mode) KeyName() string {
	if m == Sandbox {
		return "sandbox"
	}
	return "snap"
}

// Client is a partner's API identity in one mode.
type Client struct {
	ID        int64
	PublicID  string // the client id that the partner's programs send
	PartnerID int64
	Mode      Mode
	Addresses Whitelist `gorm:"serializer:json"` // that a sandbox may be called from, beside the dossier's
	CreatedAt time.Time
	Seal      string

	CallbackURL    string // these two are a sandbox's; a live client's are in its dossier
	CallbackFormat CallbackFormat
	LowBalance     Money `seal:"-"` // below which its PICs are mailed, or zero

	PrefundAccount int64 // the partner's balance
	FeeAccount     int64 // the fees that the provider has earned from it
	SourceAccount  int64 // where its funding comes from: the bank, or test money

	PartnerName string `gorm:"->"`
	Balance     Money  `gorm:"->"` // zero for an actor who may not see money
}

// Object names the client in the audit log.
func (c Client) Object() Object {
	return Object{Kind: ObjectClient, ID: formatID(c.ID), Name: c.PublicID}
}

// Caller is a client whose request has been authenticated, with the settings that were in force for it.
type Caller struct {
	Client  Client
	Partner Partner
	Origin
	Signer   Credential  // the key or the secret that signed the request
	TokenKey Credential  // the key that got its token, if it has one
	Cipher   FieldCipher // nil unless the client encrypts customers' numbers and names
	Consumer *Consumer   // nil unless the request has a customer token
}

// FieldCipher encrypts single values under a client's secret (§2.1.9).
type FieldCipher interface {
	Encrypt(plain string) string
	Decrypt(encrypted string) (plain string, ok bool)
}
