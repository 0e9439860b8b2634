package models

import (
	"errors"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
)

// Key is a public key that a partner has registered.
type Key struct {
	Text        string    `json:"text"` // PEM, or PGP armour
	Fingerprint string    `json:"fingerprint"`
	Owner       string    `json:"owner,omitempty"`  // a PGP key's user id
	Subkey      string    `json:"subkey,omitempty"` // the fingerprint of the part of a PGP key that encrypts
	Expires     time.Time `json:"expires,omitzero"`
}

// String returns what two people compare to agree that they mean the same key.
func (k Key) String() string {
	if k.Subkey == "" {
		return k.Fingerprint
	}
	return k.Fingerprint + "\n" + k.Owner + "\nsub " + k.Subkey // as gpg lists it
}

// ParsePublicKey reads the RSA key that verifies a client's signatures.
func ParsePublicKey(typed string) (Key, error) {
	parsed, err := keys.ParsePublicKey([]byte(typed))
	if err != nil {
		return Key{}, keyError(typed, err)
	}
	return Key{Text: parsed.PEM(), Fingerprint: parsed.Fingerprint()}, nil
}

func parsePGPKey(typed string, now time.Time) (Key, error) {
	parsed, err := keys.ParsePGPPublicKey([]byte(typed), now)
	if err != nil {
		return Key{}, keyError(typed, err)
	}
	return Key{
		Text:        parsed.Armored(),
		Fingerprint: parsed.Fingerprint(),
		Owner:       parsed.Owner(),
		Subkey:      parsed.Subkey(),
		Expires:     parsed.Expires(),
	}, nil
}

func keyError(typed string, err error) error {
	if strings.TrimSpace(typed) == "" {
		return ErrRequired
	}
	if refusal, ok := errors.AsType[keys.Refusal](err); ok {
		return Refuse(Invalid, "error.key_"+string(refusal))
	}
	return err
}
