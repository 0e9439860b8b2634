package keys

import (
	"crypto/rand"
	"crypto/sha256"
)

const keySize = 32

// Secret holds bytes that cannot be printed, logged or marshalled. They leave
// only through [Secret.Reveal] and [Secret.RevealText], which are easy to audit.
// The zero Secret is empty.
type Secret struct {
	unprintable
	text *string
}

// NewSecret returns a Secret that holds a copy of b.
func NewSecret(b []byte) Secret { return SecretText(string(b)) }

// SecretText returns a Secret that holds text.
func SecretText(text string) Secret {
	if text == "" {
		return Secret{}
	}
	return Secret{text: &text}
}

// RandomKey returns 32 random bytes.
func RandomKey() Secret { return NewSecret(randomBytes(keySize)) }

// RandomToken returns 256 random bits or more as letters and digits, which
// survive a URL, a header and a double click.
func RandomToken() Secret { return SecretText(rand.Text() + rand.Text()) }

// Reveal returns a copy of the secret's bytes.
func (s Secret) Reveal() []byte { return []byte(s.RevealText()) }

// RevealText returns the secret as a string.
func (s Secret) RevealText() string {
	if s.IsZero() {
		return ""
	}
	return *s.text
}

// IsZero reports whether the secret is empty.
func (s Secret) IsZero() bool { return s.text == nil }

// Digest returns the secret's SHA-256, by which a random token can be looked up
// without being stored. A password needs [HashPassword] instead.
func (s Secret) Digest() []byte {
	sum := sha256.Sum256(s.Reveal())
	return sum[:]
}

func randomBytes(n int) []byte {
	b := make([]byte, n)
	rand.Read(b) // never fails
	return b
}
