// Package passkeys checks what a browser answers when it makes a passkey, and
// when it signs with one (WebAuthn).
package passkeys

import (
	"bytes"
	"crypto/hmac"
	"crypto/rand"
	"encoding/base64"
	"encoding/binary"
	"net/url"
	"slices"
	"time"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

// ChallengeLifetime is how long a person has to touch their device.
const ChallengeLifetime = 10 * time.Minute

// ErrRefused is for an answer that is unreadable, late, or not for this site.
var ErrRefused = models.Refuse(models.Invalid, "error.passkey")

// Site is the console, as browsers know it.
type Site struct {
	Host  string // empty if its address is one that browsers make no passkey for
	party *webauthn.WebAuthn
}

// NewSite returns the site at a public URL.
func NewSite(publicURL, name string) Site {
	address, err := url.Parse(publicURL)
	if err != nil {
		return Site{}
	}
	if address.Scheme != "https" && address.Hostname() != "localhost" {
		return Site{}
	}
	party, err := webauthn.New(&webauthn.Config{
		RPID:          address.Hostname(),
		RPDisplayName: name,
		RPOrigins:     []string{address.Scheme + "://" + address.Host},
	})
	if err != nil { // its host is an IP address
		return Site{}
	}
	return Site{Host: address.Hostname(), party: party}
}

// Challenger makes and checks challenges. Each carries its own expiry and MAC,
// so asking for one stores nothing.
type Challenger struct {
	Key *keys.MACKey
	Now time.Time
}

const challengeBody = 8 + 16 // the expiry, and random bytes

// New returns a challenge, in unpadded base64url.
func (c Challenger) New() string {
	body := make([]byte, challengeBody)
	_, _ = rand.Read(body) // it never fails
	binary.BigEndian.PutUint64(body, uint64(c.Now.Add(ChallengeLifetime).Unix()))
	return base64.RawURLEncoding.EncodeToString(slices.Concat(body, c.mac(body)))
}

func (c Challenger) mac(body []byte) []byte {
	sum := c.Key.Sum(slices.Concat([]byte("passkey challenge"), body))
	return sum[:]
}

func (c Challenger) valid(challenge string) bool {
	decoded, err := base64.RawURLEncoding.DecodeString(challenge)
	if err != nil || len(decoded) < challengeBody {
		return false
	}
	expiry := time.Unix(int64(binary.BigEndian.Uint64(decoded)), 0)
	return hmac.Equal(decoded[challengeBody:], c.mac(decoded[:challengeBody])) && c.Now.Before(expiry)
}

// Made returns the passkey that a browser has just made.
func (s Site) Made(challenger Challenger, answer string) (models.Passkey, error) {
	parsed, err := protocol.ParseCredentialCreationResponseBytes([]byte(answer))
	if err != nil || s.party == nil {
		return models.Passkey{}, ErrRefused
	}
	challenge := parsed.Response.CollectedClientData.Challenge
	if !challenger.valid(challenge) {
		return models.Passkey{}, ErrRefused
	}
	session := webauthn.SessionData{
		Challenge:  challenge,
		CredParams: webauthn.CredentialParametersDefault(),
	}
	made, err := s.party.CreateCredential(holder{}, session, parsed)
	if err != nil {
		return models.Passkey{}, ErrRefused
	}
	return models.Passkey{
		Host:           s.Host,
		CredentialID:   made.ID,
		PublicKey:      made.PublicKey,
		BackupEligible: made.Flags.BackupEligible,
		SignCount:      int64(made.Authenticator.SignCount),
	}, nil
}

// Use is one signature by a passkey. The caller refuses a challenge that it has
// seen before.
type Use struct {
	PasskeyID int64
	SignCount int64
	Challenge string
}

// Used returns which of a person's passkeys has signed an answer.
func (s Site) Used(challenger Challenger, answer string, held []models.Passkey) (Use, error) {
	parsed, err := protocol.ParseCredentialRequestResponseBytes([]byte(answer))
	if err != nil || s.party == nil {
		return Use{}, ErrRefused
	}
	challenge := parsed.Response.CollectedClientData.Challenge
	at := slices.IndexFunc(held, func(passkey models.Passkey) bool {
		return bytes.Equal(passkey.CredentialID, parsed.RawID)
	})
	if at < 0 || !challenger.valid(challenge) {
		return Use{}, ErrRefused
	}
	// The email address has named the account. The user handle is not signed, and adds nothing.
	parsed.Response.UserHandle = nil
	session := webauthn.SessionData{Challenge: challenge}
	used, err := s.party.ValidateLogin(holder{passkey: held[at]}, session, parsed)
	if err != nil || used.Authenticator.CloneWarning {
		return Use{}, ErrRefused
	}
	count := int64(used.Authenticator.SignCount)
	return Use{PasskeyID: held[at].ID, SignCount: count, Challenge: challenge}, nil
}

// holder is as much of a person as the library needs to check an answer.
type holder struct{ passkey models.Passkey }

func (holder) WebAuthnID() []byte          { return nil }
func (holder) WebAuthnName() string        { return "" }
func (holder) WebAuthnDisplayName() string { return "" }

func (h holder) WebAuthnCredentials() []webauthn.Credential {
	return []webauthn.Credential{{
		ID:            h.passkey.CredentialID,
		PublicKey:     h.passkey.PublicKey,
		Flags:         webauthn.CredentialFlags{BackupEligible: h.passkey.BackupEligible},
		Authenticator: webauthn.Authenticator{SignCount: uint32(h.passkey.SignCount)},
	}}
}
