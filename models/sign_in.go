package models

import (
	"cmp"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
)

// SignInSetting names the SignInPolicy in the audit log.
var SignInSetting = Object{Kind: ObjectSetting, ID: "sign_in"}

// DirectoryKind is who makes a directory. Each has its own way of being asked
// for a refresh token.
type DirectoryKind string

// The kinds of directory.
const (
	NoDirectory       DirectoryKind = "no_directory"
	DirectoryEntra    DirectoryKind = "entra"
	DirectoryKeycloak DirectoryKind = "keycloak"
	DirectoryGoogle   DirectoryKind = "google"
	DirectoryOther    DirectoryKind = "other_directory"
)

// DirectoryKinds lists them all.
var DirectoryKinds = []DirectoryKind{
	NoDirectory, DirectoryEntra, DirectoryKeycloak, DirectoryGoogle, DirectoryOther,
}

// DirectoryReturnPath is where a directory sends a person back to.
const DirectoryReturnPath = "/sign-in/directory/return"

// Directory is the OpenID provider that says who a member of staff is.
type Directory struct {
	Kind     DirectoryKind `json:"kind,omitzero"`
	Issuer   string        `json:"issuer,omitzero"`
	ClientID string        `json:"client_id,omitzero"`

	// SecretID names the client secret in the vault. Any other setting comes
	// with a new one, so it also stands for the settings as a whole.
	SecretID string `json:"secret_id,omitzero"`

	// Ranges is the private addresses that the directory may be at, and
	// Authorities who may vouch for it, as for a backend.
	Ranges      Whitelist `json:"ranges,omitzero"`
	Authorities string    `json:"authorities,omitzero"`
}

// On reports whether there is a directory.
func (d Directory) On() bool { return d.Issuer != "" }

// SameSubjects reports whether both know a person by the same subject. A
// directory may give each client its own, as Entra ID does.
func (d Directory) SameSubjects(other Directory) bool {
	return d.Issuer == other.Issuer && d.ClientID == other.ClientID
}

// Checked returns the settings normalised and without their secret, and adds
// what is wrong with them to problems.
func (d Directory) Checked(problems *Problems) Directory {
	kind := Choice(problems, "directory_kind", d.Kind, DirectoryKinds)
	if kind == NoDirectory || kind == "" {
		return Directory{}
	}
	certificates := Optional(parseCertificateChain)
	return Directory{
		Kind:        kind,
		Issuer:      Read(problems, "directory_issuer", d.Issuer, parseIssuer),
		ClientID:    Read(problems, "directory_client", d.ClientID, parseDirectoryClient),
		Ranges:      Validate(problems, "backend_ranges", d.Ranges, Whitelist.Check),
		Authorities: Read(problems, "backend_authorities", d.Authorities, certificates),
	}
}

// parseIssuer also takes the address of the discovery document, which is what
// most directories show.
func parseIssuer(typed string) (string, error) {
	const discovery = "/.well-known/openid-configuration"
	issuer := strings.TrimSuffix(strings.TrimSpace(typed), discovery)
	if _, err := parseURL(issuer, true); err != nil {
		return "", err
	}
	if !strings.Contains(issuer, "://") {
		return "https://" + issuer, nil
	}
	return issuer, nil // as it was typed, since tokens must match it to the letter
}

func parseDirectoryClient(typed string) (string, error) {
	const maxLength = 255
	id := strings.TrimSpace(typed)
	if id == "" {
		return "", ErrRequired
	}
	outsideASCII := func(r rune) bool { return r < ' ' || r > '~' }
	if len(id) > maxLength || strings.ContainsFunc(id, outsideASCII) {
		return "", Refuse(Invalid, "error.directory_client_id")
	}
	return id, nil
}

// SignInPolicy is how staff sign in.
type SignInPolicy struct {
	Directory Directory `json:"directory,omitzero"`

	// PasskeysRequired holds for every member of staff who signs in with a password.
	PasskeysRequired bool `json:"passkeys_required,omitzero"`
}

// TakesPassword reports whether a password may start a person's session.
func (p SignInPolicy) TakesPassword(person User) bool {
	return !p.Directory.On() || person.Role == PartnerUser || person.Emergency
}

var signInFacts = []Fact{
	{"directory_kind", ShapeTerms},
	{"directory_issuer", ShapeCode},
	{"directory_client", ShapeCode},
	{"directory_secret_id", ShapeCode},
	{"directory_subject", ShapeCode},
	{"emergency_accounts", ShapeCodeLines},
	{"passkeys_required", ShapeTick},
	{"passkey_name", ShapeLine},
}

// SignInSettings is the policy, and the staff who keep a password under it.
type SignInSettings struct {
	SignInPolicy
	Emergency []User
}

// Unguarded reports whether no two people could turn off a directory that is
// down, as after an emergency account has been locked out.
func (s SignInSettings) Unguarded() bool {
	ready := map[Role]bool{}
	for _, person := range s.Emergency {
		if person.Status == UserActive {
			ready[person.Role] = true
		}
	}
	return s.Directory.On() && (!ready[Admin] || !ready[Supervisor])
}

// Facts returns the settings as they are shown.
func (s SignInSettings) Facts() Facts {
	var addresses []string
	for _, person := range s.Emergency {
		addresses = append(addresses, person.Email)
	}
	return Facts{
		"directory_kind":      string(cmp.Or(s.Directory.Kind, NoDirectory)),
		"directory_issuer":    s.Directory.Issuer,
		"directory_client":    s.Directory.ClientID,
		"directory_secret_id": s.Directory.SecretID,
		"backend_ranges":      s.Directory.Ranges.String(),
		"backend_authorities": keys.DescribeCertificates(s.Directory.Authorities),
		"emergency_accounts":  strings.Join(addresses, "\n"),
		"passkeys_required":   YesNo(s.PasskeysRequired),
	}
}

// Passkey is a key in a person's device that stands in for a TOTP code.
type Passkey struct {
	ID             int64
	UserID         int64
	Name           string
	Host           string // which the browser made it for
	CredentialID   []byte
	PublicKey      []byte
	BackupEligible bool
	SignCount      int64 `seal:"passing"`
	CreatedAt      time.Time
	UsedAt         time.Time `gorm:"default:null" seal:"passing"`
	Seal           string
}

// IsPasskeyAnswer reports whether what was sent as a code is a browser's answer
// from a passkey, which is JSON.
func IsPasskeyAnswer(code string) bool { return strings.HasPrefix(code, "{") }

// SignInMethods is the ways in that a person has, or could add.
type SignInMethods struct {
	HasPassword   bool
	Passkeys      []Passkey
	CanAddPasskey bool
	KeepsLast     bool // their last passkey is all that they may use, so it cannot be removed
	CanBind       bool // to the directory
}

// TestableBy reports whether the actor may try the directory that a change proposes.
func (c Change) TestableBy(actor Actor) bool {
	namesDirectory := c.Kind == ChangeSignIn && c.After["directory_issuer"] != ""
	return namesDirectory && c.Status == ChangeAwaiting && c.ProposedBy == actor.ID
}
