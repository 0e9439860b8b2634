package models

import (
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

	// NotificationURLs is a sandbox's too.
	NotificationURLs NotificationURLs `gorm:"serializer:json"`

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

// FieldCipher encrypts single values under a client's secret (§2.1.9).
type FieldCipher interface {
	Encrypt(plain string) string
	Decrypt(encrypted string) (plain string, ok bool)
}
