package models

import (
	"cmp"
	"slices"
	"strconv"
	"time"
)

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

// MayMake is what it takes to give one client a status, or to propose that it work again.
func (m Mode) MayMake(status ClientStatus) Permission {
	switch {
	case status == ClientWorking:
		return ManagePartner
	case status == ClientSuspended:
		return SuspendPartner
	case m == Sandbox:
		return ManageSandbox
	}
	return Terminate
}

// ClientStatus says whether a client has been stopped by itself, apart from its partner.
type ClientStatus string

// The statuses.
const (
	ClientWorking   ClientStatus = ""
	ClientSuspended ClientStatus = "suspended"
	ClientEnded     ClientStatus = "terminated"
)

// MaxClients is how many clients a partner can have in each mode, ended ones included.
const MaxClients = 20

// ClientRef names one of a partner's clients.
type ClientRef struct {
	PartnerID int64
	Mode      Mode
	Name      string
}

// Client is one of a partner's API identities.
type Client struct {
	ID        int64
	PublicID  string // the client id that the partner's programs send
	PartnerID int64
	Mode      Mode
	Name      string       `gorm:"column:client_name"` // empty for the partner's first in its mode
	Status    ClientStatus `gorm:"column:client_status"`

	// PartnerHeader is the X-PARTNER-ID of a client that has moved in, if that
	// differs from its id. A partner's clients may share one.
	PartnerHeader string

	Addresses Whitelist `gorm:"serializer:json"` // that a sandbox may be called from, beside the dossier's
	CreatedAt time.Time
	Seal      string

	CallbackURL    string // these two are a sandbox's; a live client's are in its dossier
	CallbackFormat CallbackFormat
	LowBalance     Money `seal:"-"` // below which its PICs are mailed, or zero

	// These are a sandbox's too. With no services or rate it has the dossier's.
	NotificationURLs NotificationURLs `gorm:"serializer:json"`
	Services         []Service        `gorm:"serializer:json"`
	RateLimit        int

	PrefundAccount int64 // the balance, which a partner's live clients share
	FeeAccount     int64 // the fees that the provider has earned from it
	SourceAccount  int64 // where its funding comes from: the bank, or test money

	PartnerName string `gorm:"->"`
	Balance     Money  `gorm:"->"` // zero for an actor who may not see money
}

// Object names the client in the audit log.
func (c Client) Object() Object {
	return Object{Kind: ObjectClient, ID: formatID(c.ID), Name: c.PublicID}
}

// Ref names the client.
func (c Client) Ref() ClientRef {
	return ClientRef{PartnerID: c.PartnerID, Mode: c.Mode, Name: c.Name}
}

// Ended reports whether the client has been stopped for good.
func (c Client) Ended() bool { return c.Status == ClientEnded }

// SharesBalance reports whether the client spends the balance of its partner's first.
func (c Client) SharesBalance() bool { return c.Mode == Live && c.Name != "" }

// AsPartnerID returns what the client's X-PARTNER-ID holds, in calls and in callbacks.
func (c Client) AsPartnerID() string { return cmp.Or(c.PartnerHeader, c.PublicID) }

// NarrowingFacts returns a sandbox's own services and rate, as a form has them.
func (c Client) NarrowingFacts() Facts {
	return Facts{"services": Join(c.Services), "rate_limit": blankIfZero(strconv.Itoa)(c.RateLimit)}
}

// Several reports whether a partner's clients are more than one in some mode.
func Several(clients []Client) bool {
	return slices.ContainsFunc(clients, func(c Client) bool { return c.Name != "" })
}

// HasSandbox reports whether any of a partner's clients is a sandbox.
func HasSandbox(clients []Client) bool {
	return slices.ContainsFunc(clients, func(c Client) bool { return c.Mode == Sandbox })
}

// ParseClientName reads the name of a further client.
func ParseClientName(typed string) (string, error) { return Line(40)(typed) }

// Caller is a client whose request has been authenticated, with the settings that
// were in force for it.
type Caller struct {
	Client  Client
	Partner Partner
	Origin
	Signer   Credential  // the key or the secret that signed the request
	TokenKey Credential  // the key that got its token, if it has one
	Cipher   FieldCipher // nil unless the client encrypts customers' numbers and names
	Consumer *Consumer   // nil unless the request has a customer token
}

// Suspended reports whether the caller's partner, or its client alone, is suspended.
func (c Caller) Suspended() bool {
	return c.Partner.Status == PartnerSuspended || c.Client.Status == ClientSuspended
}

// FieldCipher encrypts single values under a client's secret (§2.1.9).
type FieldCipher interface {
	Encrypt(plain string) string
	Decrypt(encrypted string) (plain string, ok bool)
}
