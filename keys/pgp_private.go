package keys

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ProtonMail/go-crypto/openpgp"
	"github.com/ProtonMail/go-crypto/openpgp/packet"
	"github.com/ProtonMail/gopenpgp/v2/constants"
	pgp "github.com/ProtonMail/gopenpgp/v2/crypto"
)

// PGPPrivateKey is the OpenPGP key with which we sign what we send to partners.
// Like a [Secret], it cannot be printed, logged or marshalled.
type PGPPrivateKey struct {
	unprintable
	packets Secret
	armored Secret
	public  func() PGPPublicKey
}

// GeneratePGPKey returns a new Curve25519 key that never expires, in the version
// 4 format that gpg reads. email may be empty.
func GeneratePGPKey(name, email string) (PGPPrivateKey, error) {
	owner := userID(name, email)
	if owner == "" {
		return PGPPrivateKey{}, errors.New("a PGP key needs a name or an email address")
	}
	// The library refuses brackets in a name, as in "PT Bank (Persero) Tbk".
	// OpenPGP allows them, so the real name goes in afterwards.
	key, err := pgp.GenerateKey("unnamed", "", "x25519", 0)
	if err != nil {
		return PGPPrivateKey{}, fmt.Errorf("generate a PGP key: %w", err)
	}
	if err := rename(key.GetEntity(), owner); err != nil {
		return PGPPrivateKey{}, fmt.Errorf("name the PGP key: %w", err)
	}
	return newPGPPrivateKey(key)
}

// ParsePGPPrivateKey reads an armoured private key that has no passphrase.
func ParsePGPPrivateKey(armored Secret) (PGPPrivateKey, error) {
	key, err := pgp.NewKeyFromArmored(decodeText(armored.Reveal()))
	if err != nil || !key.IsPrivate() {
		return PGPPrivateKey{}, errors.New(
			"not a PGP private key: it must be one key, " +
				"as `gpg --armor --export-secret-keys` writes it",
		)
	}
	if unlocked, err := key.IsUnlocked(); err != nil || !unlocked {
		return PGPPrivateKey{}, errors.New(
			"the PGP private key has a passphrase: remove it with `gpg --passwd`",
		)
	}
	return newPGPPrivateKey(key)
}

func newPGPPrivateKey(key *pgp.Key) (PGPPrivateKey, error) {
	packets, err := key.Serialize()
	if err != nil {
		return PGPPrivateKey{}, fmt.Errorf("encode the PGP key: %w", err)
	}
	armored, err := armorPGP(packets, constants.PrivateKeyHeader)
	if err != nil {
		return PGPPrivateKey{}, fmt.Errorf("armour the PGP key: %w", err)
	}
	public, err := newPGPPublicKey(key.GetEntity())
	if err != nil {
		return PGPPrivateKey{}, err
	}
	return PGPPrivateKey{
		packets: NewSecret(packets),
		armored: SecretText(armored),
		public:  func() PGPPublicKey { return public },
	}, nil
}

// Armored returns the key as an armoured block, without a passphrase.
func (k PGPPrivateKey) Armored() Secret { return k.armored }

// Public returns the half that may be shared.
func (k PGPPrivateKey) Public() PGPPublicKey {
	if k.public == nil {
		return PGPPublicKey{}
	}
	return k.public()
}

// SignAndEncrypt returns an armoured message that `gpg --decrypt` opens and
// verifies. It fails if to has expired by the system clock.
func (k PGPPrivateKey) SignAndEncrypt(to PGPPublicKey, plain Secret) (string, error) {
	signer, err := loadPGPKey(k.packets.Reveal())
	if err != nil {
		return "", fmt.Errorf("read our PGP key: %w", err)
	}
	recipient, err := loadPGPKey(to.packets)
	if err != nil {
		return "", fmt.Errorf("read the recipient's PGP key: %w", err)
	}
	backdate(recipient.GetKeys()[0].GetEntity(), pgp.GetTime())
	message, err := recipient.Encrypt(pgp.NewPlainMessage(plain.Reveal()), signer)
	if err != nil {
		return "", fmt.Errorf("encrypt to PGP key %s: %w", to.fingerprint, err)
	}
	return armorPGP(message.GetBinary(), constants.PGPMessageHeader)
}

// DecryptAndVerify opens what SignAndEncrypt made, and fails unless from signed it.
func (k PGPPrivateKey) DecryptAndVerify(from PGPPublicKey, armored string) (Secret, error) {
	ours, err := loadPGPKey(k.packets.Reveal())
	if err != nil {
		return Secret{}, fmt.Errorf("read our PGP key: %w", err)
	}
	theirs, err := loadPGPKey(from.packets)
	if err != nil {
		return Secret{}, fmt.Errorf("read the sender's PGP key: %w", err)
	}
	message, err := pgp.NewPGPMessageFromArmored(armored)
	if err != nil {
		return Secret{}, fmt.Errorf("read the PGP message: %w", err)
	}
	plain, err := ours.Decrypt(message, theirs, pgp.GetUnixTime())
	if err != nil {
		return Secret{}, fmt.Errorf("open the PGP message: %w", err)
	}
	return NewSecret(plain.GetBinary()), nil
}

// loadPGPKey parses afresh for each message, so that goroutines share none of
// the library's mutable state.
func loadPGPKey(packets []byte) (*pgp.KeyRing, error) {
	key, err := pgp.NewKey(packets)
	if err != nil {
		return nil, err
	}
	return pgp.NewKeyRing(key)
}

// userID keeps angle brackets for the address, which is how gpg finds it.
func userID(name, email string) string {
	name = strings.NewReplacer("<", "(", ">", ")").Replace(name)
	if email != "" {
		name += " <" + email + ">"
	}
	return printable(name)
}

// rename replaces the only user id of a new key.
func rename(entity *openpgp.Entity, owner string) error {
	identity := entity.PrimaryIdentity()
	identity.Name = owner
	identity.UserId = &packet.UserId{Id: owner}
	entity.Identities = map[string]*openpgp.Identity{owner: identity}
	return identity.SelfSignature.SignUserId(owner, entity.PrimaryKey, entity.PrivateKey, nil)
}
