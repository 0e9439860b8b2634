package models

import "time"

// Service is a SNAP service, by its two-digit code.
type Service string

// The services that Gerbang offers.
const (
	ServiceToken          Service = "73"
	ServiceAccountInquiry Service = "37"
	ServiceTopup          Service = "38"
	ServiceTopupStatus    Service = "39"
	ServiceBalance        Service = "11"
)

// Services is those that a dossier can grant. Every client may ask for a token.
var Services = []Service{ServiceAccountInquiry, ServiceTopup, ServiceTopupStatus, ServiceBalance}

// Mode says whether a client moves real money.
type Mode string

// The modes.
const (
	Live    Mode = "live"
	Sandbox Mode = "sandbox"
)

// Modes lists both.
var Modes = []Mode{Live, Sandbox}

// Client is a partner's API identity in one mode.
type Client struct {
	ID        int64
	PublicID  string // the client id that the partner's programs send
	PartnerID int64
	Mode      Mode
	CreatedAt time.Time

	PrefundAccount int64 // the partner's balance
	FeeAccount     int64 // the fees that the provider has earned from it
	SourceAccount  int64 // where its funding comes from: the bank, or test money

	PartnerName    string `gorm:"->"`
	KeyFingerprint string `gorm:"->"`
	Balance        Money  `gorm:"->"` // zero for an actor who may not see money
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
}

// KeyPackage records one delivery of a client's credentials (§1.7). Its content is encrypted to the partner.
type KeyPackage struct {
	ID           int64
	ClientID     int64
	PartnerID    int64
	Mode         Mode
	Fingerprint  string // of the PGP key that opens it
	SignedBy     string // the fingerprint of the provider's PGP key
	CreatedAt    time.Time
	DownloadedAt time.Time `gorm:"default:null"`
	Mails        []Mail    `gorm:"-"`
}

// FileName is the package's name as an attachment and as a download.
func (p KeyPackage) FileName() string { return "key-package-" + formatID(p.ID) + ".json.asc" }

// Object names the package in the audit log.
func (p KeyPackage) Object() Object {
	return Object{Kind: ObjectPackage, ID: formatID(p.ID), Name: p.FileName()}
}

// PackageContent is what a partner finds on opening a key package.
type PackageContent struct {
	Provider          string `json:"provider"`
	Partner           string `json:"partner"`
	Mode              Mode   `json:"mode"`
	BaseURL           string `json:"base_url"`
	ClientID          string `json:"client_id"`
	ClientSecret      string `json:"client_secret"`
	ProviderPublicKey string `json:"provider_public_key"`
	IssuedAt          string `json:"issued_at"`
}
