package keys

import (
	"crypto/aes"
	"crypto/cipher"
	"fmt"
	"maps"
	"slices"
)

// Keyring holds the master keys, by version, under which stored secrets are
// encrypted. It never changes, so copies may be used concurrently.
type Keyring struct {
	unprintable
	keys map[int]Secret
}

// NewKeyring returns a keyring with one random key, version 1.
func NewKeyring() Keyring {
	return Keyring{keys: map[int]Secret{1: RandomKey()}}
}

// Versions lists the versions in the keyring, in ascending order.
func (k Keyring) Versions() []int { return slices.Sorted(maps.Keys(k.keys)) }

// Newest returns the highest version.
func (k Keyring) Newest() int { return slices.Max(k.Versions()) }

// WithNewVersion returns a keyring that also has a random key under that version.
func (k Keyring) WithNewVersion(version int) Keyring {
	keys := maps.Clone(k.keys)
	keys[version] = RandomKey()
	return Keyring{keys: keys}
}

// Without returns a keyring that lacks that version.
func (k Keyring) Without(version int) Keyring {
	keys := maps.Clone(k.keys)
	delete(keys, version)
	return Keyring{keys: keys}
}

// CheckValue returns a value that identifies a master key without revealing it,
// or false if the keyring lacks that version. Stored beside the data, it exposes
// a wrong key at start-up, before anything is encrypted under it.
func (k Keyring) CheckValue(version int) ([]byte, bool) {
	key, ok := k.keys[version]
	if !ok {
		return nil, false
	}
	return MAC(key, []byte("gerbang master key check value")), true
}

// Encrypt seals plain with AES-256-GCM and returns nonce, ciphertext and tag.
// boundTo names the place where the result will be kept: copied anywhere else,
// it does not decrypt.
func (k Keyring) Encrypt(version int, plain Secret, boundTo string) ([]byte, error) {
	gcm, err := k.gcm(version)
	if err != nil {
		return nil, err
	}
	return gcm.Seal(nil, nil, plain.Reveal(), []byte(boundTo)), nil
}

// Decrypt opens what [Keyring.Encrypt] sealed with the same version and boundTo.
func (k Keyring) Decrypt(version int, sealed []byte, boundTo string) (Secret, error) {
	gcm, err := k.gcm(version)
	if err != nil {
		return Secret{}, err
	}
	plain, err := gcm.Open(nil, nil, sealed, []byte(boundTo))
	if err != nil {
		return Secret{}, fmt.Errorf(
			"master key version %d does not decrypt %q: the key is wrong, "+
				"or the value was altered or moved",
			version,
			boundTo,
		)
	}
	return NewSecret(plain), nil
}

func (k Keyring) gcm(version int) (cipher.AEAD, error) {
	key, ok := k.keys[version]
	if !ok {
		return nil, fmt.Errorf(
			"master key version %d is missing: restore its line in the master key file",
			version,
		)
	}
	block, err := aes.NewCipher(key.Reveal())
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}
