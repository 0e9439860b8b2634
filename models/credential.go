package models

import (
	"strconv"
	"strings"
	"time"
)

// CredentialKind says what a client signs with.
type CredentialKind string

// A client has up to two live of each.
const (
	KeyCredential    CredentialKind = "key"
	SecretCredential CredentialKind = "secret"
)

// CredentialKinds lists both.
var CredentialKinds = []CredentialKind{KeyCredential, SecretCredential}

// Ending is why a key or a secret has stopped working, or will.
type Ending string

// The endings. Only revoking a key also ends the tokens that it got.
const (
	Replaced    Ending = "replaced" // its overlap has run out
	Retired     Ending = "retired"
	Revoked     Ending = "revoked"
	Aged        Ending = "expired"
	Uncollected Ending = "uncollected"
)

// Endings lists them all.
var Endings = []Ending{Replaced, Retired, Revoked, Aged, Uncollected}

// Credential is one of a client's RSA keys or secrets, and its life (§1.8). It never
// holds the secret itself.
type Credential struct {
	ID          int64
	ClientID    int64
	Kind        CredentialKind
	Fingerprint string // a key's SHA-256, or the start of a secret's
	PEM         string `gorm:"column:pem"`
	CreatedAt   time.Time
	ProvedAt    time.Time `gorm:"default:null"` // when the partner first showed that it holds a key
	FirstUsedAt time.Time `gorm:"default:null"`
	LastUsedAt  time.Time `gorm:"default:null" seal:"-"`
	ChangeID    int64     // that approved a live one
	FromOutside bool      // a secret that another gateway has known
	Seal        string

	SuccessorID int64
	OverlapDays int

	// OverlapFromCreation marks a secret's overlap that is counted from its successor's
	// creation, but cannot end before that one has been collected.
	OverlapFromCreation bool

	// OverlapEndsAt is zero while the overlap waits for the successor's collection or first use.
	OverlapEndsAt time.Time `gorm:"default:null"`
	AgesAt        time.Time `gorm:"default:null"` // by the provider's policy
	CollectBy     time.Time `gorm:"default:null"` // zero once a secret's package has been collected

	EndedAt     time.Time `gorm:"default:null"`
	Ending      Ending
	DestroyedAt time.Time `gorm:"default:null"` // when a secret was deleted from the vault

	PartnerID      int64  `gorm:"->"`
	PartnerName    string `gorm:"->"`
	ClientPublicID string `gorm:"->"`
	ClientName     string `gorm:"->"`
	Mode           Mode   `gorm:"->"`
	Today          int64  `gorm:"->"` // requests that it has signed

	PartnerStatus PartnerStatus `gorm:"->"`
	ClientStatus  ClientStatus  `gorm:"->"`
}

// TableName tells GORM where credentials are stored.
func (Credential) TableName() string { return "client_credentials" }

// End returns when the credential ended or will, and why. The time is zero if it has
// no end yet.
func (c Credential) End() (time.Time, Ending) {
	if !c.EndedAt.IsZero() {
		return c.EndedAt, c.Ending
	}
	type deadline struct {
		at  time.Time
		why Ending
	}
	deadlines := []deadline{
		{at: c.OverlapEndsAt, why: Replaced},
		{at: c.AgesAt, why: Aged},
		{at: c.CollectBy, why: Uncollected},
	}
	var first deadline
	for _, d := range deadlines {
		if d.at.IsZero() {
			continue
		}
		if first.at.IsZero() || d.at.Before(first.at) {
			first = d
		}
	}
	return first.at, first.why
}

// LiveAt reports whether the credential works at that time.
func (c Credential) LiveAt(now time.Time) bool {
	end, _ := c.End()
	return c.EndedAt.IsZero() && (end.IsZero() || now.Before(end))
}

// TokenLifetime is how long a B2B access token works (§2.1.5).
const TokenLifetime = 900 * time.Second

// RevocableAt reports whether the credential works, or is a key whose tokens still may.
func (c Credential) RevocableAt(now time.Time) bool {
	if c.LiveAt(now) {
		return true
	}
	end, why := c.End()
	return c.Kind == KeyCredential && why != Revoked && now.Sub(end) < TokenLifetime
}

// InUseAt reports whether ending the credential would be likely to fail requests.
func (c Credential) InUseAt(now time.Time) bool {
	return now.Sub(c.LastUsedAt) < 24*time.Hour
}

// EndableBy reports whether the actor may retire or revoke the credential.
func (c Credential) EndableBy(actor Actor) bool {
	return actor.CanFor(EndCredential, c.PartnerID) ||
		c.Mode == Sandbox && actor.CanFor(ManageSandbox, c.PartnerID)
}

// Client names the client that signs with the credential.
func (c Credential) Client() ClientRef {
	return ClientRef{PartnerID: c.PartnerID, Mode: c.Mode, Name: c.ClientName}
}

// Short is as much of the fingerprint as tells a client's credentials apart.
func (c Credential) Short() string { return c.Fingerprint[:min(len(c.Fingerprint), 16)] }

// Object names the credential in the audit log.
func (c Credential) Object() Object {
	return Object{Kind: ObjectCredential, ID: formatID(c.ID), Name: c.Short()}
}

// DayOfUse is how many requests a credential signed on one business day.
type DayOfUse struct {
	Day      string
	Requests int64
}

// Overlap is how long a key or a secret goes on working beside its successor.
type Overlap struct {
	Days         int  `json:"days"`
	FromFirstUse bool `json:"from_first_use"` // of the successor, rather than from its creation
}

// DefaultOverlap cannot fail a request by itself: it does not start until the partner
// has changed over.
var DefaultOverlap = Overlap{Days: 7, FromFirstUse: true}

// OverlapStarts is what an overlap can be counted from.
var OverlapStarts = []string{"first_use", "creation"}

// Facts returns the overlap as it is shown, and as a form has it.
func (o Overlap) Facts() Facts {
	facts := Facts{"overlap_days": strconv.Itoa(o.Days), "overlap_from": OverlapStarts[1]}
	if o.FromFirstUse {
		facts["overlap_from"] = OverlapStarts[0]
	}
	return facts
}

// MaxOverlapDays is the longest that a credential works beside its successor.
const MaxOverlapDays = 30

// Checked returns the overlap, and adds what is wrong with it to problems.
func (o Overlap) Checked(problems *Problems) Overlap {
	o.Days = Validate(problems, "overlap_days", o.Days, DaysBetween(0, MaxOverlapDays))
	return o
}

// Days reads a number of days, from minDays to maxDays.
func Days(minDays, maxDays int) Parser[int] {
	return func(typed string) (int, error) {
		days, err := strconv.Atoi(strings.TrimSpace(typed))
		if err != nil || days < minDays || days > maxDays {
			return 0, Refuse(Invalid, "error.days").
				With("Least", strconv.Itoa(minDays)).
				With("Most", strconv.Itoa(maxDays))
		}
		return days, nil
	}
}

// Concern narrows the inventory of keys.
type Concern string

// The concerns.
const (
	ConcernOld         Concern = "old"
	ConcernExpiring    Concern = "expiring"
	ConcernUnused      Concern = "unused"
	ConcernUncollected Concern = "uncollected"
	ConcernOutside     Concern = "from_outside"
)

// Concerns lists them all.
var Concerns = []Concern{
	ConcernOld, ConcernExpiring, ConcernUnused, ConcernUncollected, ConcernOutside,
}

// ProviderKeyKind is one of the provider's own keys.
type ProviderKeyKind string

// The kinds of key.
const (
	ProviderRSA       ProviderKeyKind = "rsa"       // signs for partners' programs
	ProviderPGP       ProviderKeyKind = "pgp"       // signs key packages
	ProviderAssertion ProviderKeyKind = "assertion" // signs for the provider's own backends
)

// ProviderKeyKinds lists them all.
var ProviderKeyKinds = []ProviderKeyKind{ProviderRSA, ProviderPGP, ProviderAssertion}

// ProviderKey is the public half of one of the provider's keys. It is published
// before it signs, and for a while after.
type ProviderKey struct {
	Kind        ProviderKeyKind `gorm:"primaryKey"`
	Number      int             `gorm:"primaryKey;autoIncrement:false"`
	Fingerprint string
	Text        string // PEM, or PGP armour
	CreatedAt   time.Time
	SignsFrom   time.Time
	EndsAt      time.Time `gorm:"default:null"`
	Seal        string
}

// MasterKey is the record of one version of the key that all secrets are encrypted
// under.
type MasterKey struct {
	Version int

	// ActivatedAt is zero while a rotation waits for every node to hold the key.
	ActivatedAt time.Time `gorm:"default:null"`

	// EmptiedAt is when its last secret moved on. Older backups still need the key.
	EmptiedAt time.Time `gorm:"default:null"`
	Secrets   int64     `gorm:"->"`
}
