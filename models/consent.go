package models

import (
	"net/url"
	"slices"
	"strings"
	"time"
)

// Scope is something that a consumer lets a partner do.
type Scope string

// The scopes, as partners spell them.
const (
	ScopeTopup   Scope = "TOPUP"
	ScopeBalance Scope = "QUERY_BALANCE"
)

// Scopes lists both.
var Scopes = []Scope{ScopeTopup, ScopeBalance}

// ParseRedirectURLs reads where consumers may be sent back to, one on each line.
// Each is kept as it was typed, since a request must match it exactly.
func ParseRedirectURLs(typed string) ([]string, error) {
	text, err := Paragraph(4000)(typed)
	if err != nil {
		return nil, err
	}
	var urls []string
	for entry := range strings.FieldsSeq(text) {
		if !keepsCodePrivate(entry) {
			return nil, Refuse(Invalid, "error.redirect_url").With("Entry", entry)
		}
		if !slices.Contains(urls, entry) {
			urls = append(urls, entry)
		}
	}
	return urls, nil
}

// keepsCodePrivate allows HTTPS, and what RFC 8252 adds for apps: HTTP on
// loopback, and a scheme that is a domain backwards.
func keepsCodePrivate(redirectURL string) bool {
	target, err := url.Parse(redirectURL)
	if err != nil || target.User != nil || !hasUsablePort(target) {
		return false
	}
	isUnsafe := func(r rune) bool { return r > '~' || strings.ContainsRune(`#*\`, r) }
	if strings.ContainsFunc(redirectURL, isUnsafe) {
		return false
	}
	host := strings.ToLower(target.Hostname())
	switch target.Scheme {
	case "https":
		return hostName.MatchString(host)
	case "http":
		return host == "127.0.0.1" || host == "localhost"
	default:
		// Without the test of Opaque, host.example:8443 would pass.
		return strings.Contains(target.Scheme, ".") && target.Opaque == ""
	}
}

// Unlinker is who, or what, ended a link.
type Unlinker string

// The unlinkers.
const (
	UnlinkedByPartner  Unlinker = "by_partner"
	UnlinkedByConsumer Unlinker = "by_consumer"
	UnlinkedByStaff    Unlinker = "by_staff"
	UnlinkedByReuse    Unlinker = "by_reuse" // of an old refresh token, so two parties may hold it
	UnlinkedByNewLink  Unlinker = "by_new_link"
)

// Unlinkers lists them all.
var Unlinkers = []Unlinker{
	UnlinkedByPartner, UnlinkedByConsumer, UnlinkedByStaff, UnlinkedByReuse, UnlinkedByNewLink,
}

// ConsentStatus says whether a link works.
type ConsentStatus string

// The statuses.
const (
	ConsentActive      ConsentStatus = "active"
	ConsentUncollected ConsentStatus = "uncollected" // its auth code has not been exchanged yet
	ConsentStopped     ConsentStatus = "stopped"     // by its wallet's status or its partner's end
	ConsentExpired     ConsentStatus = "expired"
	ConsentEnded       ConsentStatus = "unlinked"
)

// ConsentStatuses lists them all.
var ConsentStatuses = []ConsentStatus{
	ConsentActive,
	ConsentUncollected,
	ConsentStopped,
	ConsentExpired,
	ConsentEnded,
}

// Who sees links, who may end one, and who may propose that a wallet's PIN be reset.
var (
	ViewLinks    = ViewMoney
	UnlinkWallet = RestrictWallet
	ResetPIN     = ReactivateWallet
)

// ObjectConsent is a link, whose id is its reference.
const ObjectConsent ObjectKind = "consent"

// Consent is a link between a consumer's wallet and a partner's client.
type Consent struct {
	ID        int64
	Reference string
	ClientID  int64
	PartnerID int64
	Mode      Mode
	Customer  string
	WalletID  int64   `gorm:"default:null"` // zero in the sandbox
	Scopes    []Scope `gorm:"serializer:json"`
	CreatedAt time.Time

	Generation int       // how many pairs of tokens it has had; with none, it has its auth code
	RenewedAt  time.Time // when it got the last
	ExpiresAt  time.Time
	EndedAt    time.Time `gorm:"default:null"`
	EndedBy    Unlinker

	KeyVersion     int    // that signs its tokens
	TokenSalt      string // of the secret that they carry
	TokenDigest    string // of that secret
	PreviousDigest string // of the last generation's
	Seal           string

	PartnerName   string        `gorm:"->"`
	PartnerBrand  string        `gorm:"->"`
	PartnerStatus PartnerStatus `gorm:"->"`
	WalletStatus  WalletStatus  `gorm:"->"`
}

// Object names the link in the audit log.
func (c Consent) Object() Object {
	return Object{Kind: ObjectConsent, ID: c.Reference, Name: c.Reference}
}

// Status returns the link's status at that time.
func (c Consent) Status(now time.Time) ConsentStatus {
	switch {
	case !c.EndedAt.IsZero():
		return ConsentEnded
	case !now.Before(c.ExpiresAt):
		return ConsentExpired
	case c.WalletStatus.StopsLinks(), c.PartnerGone():
		return ConsentStopped
	case c.Generation == 0:
		return ConsentUncollected
	}
	return ConsentActive
}

// PartnerGone reports whether the link's partner has no way in any more.
func (c Consent) PartnerGone() bool { return Partner{Status: c.PartnerStatus}.Ended() }

// Open reports whether the link works, or still could.
func (c Consent) Open(now time.Time) bool { return c.EndedAt.IsZero() && now.Before(c.ExpiresAt) }

// Allows reports whether the link's scopes cover a service.
func (c Consent) Allows(service Service) bool {
	scope, needed := ScopeOf[service]
	return !needed || slices.Contains(c.Scopes, scope)
}

// StopsLinks reports whether partners are kept from a wallet in that state.
func (s WalletStatus) StopsLinks() bool { return s == WalletFrozen || s == WalletClosed }

// CustomerTokens is what a partner holds for a link.
type CustomerTokens struct {
	Consent
	Access, Refresh  string
	RefreshExpiresAt time.Time
}
