package keys

import (
	"bytes"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/ProtonMail/go-crypto/openpgp"
	"github.com/ProtonMail/gopenpgp/v2/armor"
	"github.com/ProtonMail/gopenpgp/v2/constants"
)

// PGPPublicKey is an OpenPGP public key that can be encrypted to.
type PGPPublicKey struct {
	packets     []byte
	armored     string
	fingerprint string
	owner       string
	subkey      string
	expires     time.Time
}

// newPGPPublicKey keeps only the public half of entity.
func newPGPPublicKey(entity *openpgp.Entity) (PGPPublicKey, error) {
	var packets bytes.Buffer
	if err := entity.Serialize(&packets); err != nil {
		return PGPPublicKey{}, ErrUnreadable
	}
	armored, err := armorPGP(packets.Bytes(), constants.PublicKeyHeader)
	if err != nil {
		return PGPPublicKey{}, ErrUnreadable
	}
	key := PGPPublicKey{
		packets:     packets.Bytes(),
		armored:     armored,
		fingerprint: fmt.Sprintf("%X", entity.PrimaryKey.Fingerprint),
	}
	if identity := entity.PrimaryIdentity(); identity != nil {
		key.owner = printable(identity.Name)
	}
	return key, nil
}

// Armored returns the key as an armoured block.
func (k PGPPublicKey) Armored() string { return k.armored }

// Fingerprint returns the primary key's fingerprint in upper-case hex, as gpg shows it.
func (k PGPPublicKey) Fingerprint() string { return k.fingerprint }

// Subkey returns the fingerprint of the key that messages are encrypted to, as
// [ParsePGPPublicKey] found it. An owner can replace that and keep the primary key.
func (k PGPPublicKey) Subkey() string { return k.subkey }

// Expires returns when nothing can be encrypted to the key any more, as
// [ParsePGPPublicKey] found it. Zero is never.
func (k PGPPublicKey) Expires() time.Time { return k.expires }

// Owner returns the primary user id, such as "Sari <sari@example.com>". It is
// only what the key says about itself.
func (k PGPPublicKey) Owner() string { return k.owner }

// armorPGP leaves out the headers that would name the library and its version.
func armorPGP(packets []byte, label string) (string, error) {
	block, err := armor.ArmorWithTypeAndCustomHeaders(packets, label, "", "")
	return block + "\n", err
}

// printable makes a user id, which may be any bytes, one line of valid UTF-8.
func printable(userID string) string {
	endsWord := func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }
	words := strings.FieldsFunc(strings.ToValidUTF8(userID, "\ufffd"), endsWord)
	return strings.Join(words, " ")
}
