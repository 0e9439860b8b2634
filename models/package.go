package models

import (
	"regexp"
	"slices"
	"time"
)

// Delivery is a way for a client secret to reach a partner (§1.7.2).
type Delivery string

// The four ways.
const (
	ByPGP    Delivery = "pgp"
	ByZip    Delivery = "zip"
	ByCMS    Delivery = "cms" // to the partner's RSA key, for openssl
	OnScreen Delivery = "on_screen"
)

// Deliveries lists them all.
var Deliveries = []Delivery{ByPGP, ByZip, ByCMS, OnScreen}

// KeyPackage is the custody record of one secret (§1.7).
type KeyPackage struct {
	ID             int64
	ClientID       int64
	PartnerID      int64
	SecretID       int64
	Mode           Mode
	Delivery       Delivery
	Fingerprint    string   // of the PGP or RSA key that opens it
	SignedBy       string   // the fingerprint of the provider's PGP key
	PasswordTo     []string `gorm:"serializer:json"`
	CreatedAt      time.Time
	DownloadedAt   time.Time `gorm:"default:null"` // or shown
	CollectedBy    string
	AcknowledgedAt time.Time `gorm:"default:null"`
	Seal           string

	Secret Credential `gorm:"-"`
	Mails  []Mail     `gorm:"-"`

	Acts        []CustodyAct `gorm:"-"` // the latest, on a package's own page
	EarlierActs bool         `gorm:"-"`
}

// CustodyAct is one download, acknowledgement or showing of a package.
type CustodyAct struct {
	At     time.Time
	Action Action
	By     string // a PIC's name, or the id of the client whose program it was
	Forged bool   // its audit event does not match its MAC
}

// ContentName is the name of the file inside a package.
func (p KeyPackage) ContentName() string { return "key-package-" + formatID(p.ID) + ".json" }

// FileName is the package's name as an attachment and as a download.
func (p KeyPackage) FileName() string {
	switch p.Delivery {
	case ByPGP:
		return p.ContentName() + ".asc"
	case ByZip:
		return p.ContentName() + ".zip"
	case ByCMS:
		return p.ContentName() + ".pem"
	default:
		return p.ContentName()
	}
}

// Command is the shell command that opens the package, if it is a file.
func (p KeyPackage) Command() string {
	switch p.Delivery {
	case ByPGP:
		return "gpg --decrypt " + p.FileName()
	case ByZip:
		return "7z x " + p.FileName()
	case ByCMS:
		keyFile := p.Mode.KeyName() + ".key"
		return "openssl cms -decrypt -inform PEM -in " + p.FileName() + " -inkey " + keyFile
	default:
		return ""
	}
}

// Waiting reports whether the package can still be collected, and has not been.
func (p KeyPackage) Waiting(now time.Time) bool {
	return p.Secret.LiveAt(now) && !p.Secret.CollectBy.IsZero()
}

// CheckCollector says why the actor may not download the package, or be shown it,
// or returns nil.
func (p KeyPackage) CheckCollector(actor Actor) error {
	permission := ReceivePackage
	switch {
	case p.Mode == Sandbox && actor.CanFor(UseSandbox, p.PartnerID):
		permission = UseSandbox
	case p.Delivery == OnScreen:
		permission = RevealSecret
	}
	if err := actor.RequireFor(permission, p.PartnerID); err != nil {
		return err
	}
	for _, email := range p.PasswordTo {
		if mailbox(email) == mailbox(actor.Email) {
			return Refuse(Forbidden, "error.has_password")
		}
	}
	return nil
}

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

	// These are there while the provider has given notice of another key.
	NextProviderPublicKey string `json:"next_provider_public_key,omitempty"`
	NextProviderKeyFrom   string `json:"next_provider_key_from,omitempty"`
}

var subaddress = regexp.MustCompile(`\+[^@]*@`)

// mailbox makes sari+2@ and sari@ one person.
func mailbox(email string) string { return subaddress.ReplaceAllString(email, "@") }

// ZipRecipients says who gets an archive, among the public key PICs, and who its
// password, among the key password PICs. Nobody gets both.
func ZipRecipients(pics []PIC) (archive, password []PIC, err error) {
	dossier := Dossier{PICs: pics}
	keyHolders := dossier.Holders(PublicKeyPIC)
	passwordHolders := dossier.Holders(KeyPasswordPIC)
	for _, first := range keyHolders {
		password = withoutMailboxesOf(passwordHolders, first)
		if len(password) > 0 {
			return withoutMailboxesOf(keyHolders, password...), password, nil
		}
	}
	return nil, nil, Refuse(Invalid, "error.zip_same_person")
}

// withoutMailboxesOf returns those of pics who share a mailbox with none of others.
func withoutMailboxesOf(pics []PIC, others ...PIC) []PIC {
	taken := map[string]bool{}
	for _, other := range others {
		taken[mailbox(other.Email)] = true
	}
	return slices.DeleteFunc(slices.Clone(pics), func(pic PIC) bool {
		return taken[mailbox(pic.Email)]
	})
}
