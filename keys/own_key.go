package keys

import (
	"bytes"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"slices"
	"strings"

	"github.com/ProtonMail/go-crypto/openpgp"
	pgp "github.com/ProtonMail/gopenpgp/v2/crypto"
)

// The reasons, beside a [Refusal], why ParseOwnKey does not accept a key.
var (
	ErrNoPrivateKey = errors.New("there is no private key that can be read")
	ErrEncryptedPEM = errors.New("the RSA key is encrypted, or is in a keystore")
	ErrPassphrase   = errors.New("the PGP key's passphrase is missing or wrong")
	ErrUnusablePGP  = errors.New("the PGP key cannot both sign and decrypt")
)

// OwnKey is a private key that was made elsewhere. One of its fields is set.
type OwnKey struct {
	RSA *PrivateKey
	PGP *PGPPrivateKey
}

var (
	privatePGPOpening   = opening(`(?:94..|95[0-2]...|c5..|c5[cd]...)` + pgpKeyBody)
	plainPrivateOpening = opening(
		derSequence+`02010002`,                   // PKCS #1
		derSequence+`02010[01]`+derSequence+`06`, // PKCS #8
		derSequence+`02010104[1-4].`,             // SEC 1
	)
	encryptedOpening = opening(
		derSequence+derSequence+rsadsiOID+`0[5c]`,  // PKCS #8
		derSequence+`020103`+derSequence+rsadsiOID, // PKCS #12
	)
)

// ParseOwnKey finds the one private key in what an admin has pasted: RSA as PKCS #1 or
// PKCS #8, or PGP. Labels, line breaks and certificates beside the key do not matter.
// The passphrase is for a PGP key.
func ParseOwnKey(pasted, passphrase Secret) (OwnKey, error) {
	if len(pasted.RevealText()) > maxInputSize {
		return OwnKey{}, ErrNoPrivateKey
	}
	text := decodeText(pasted.Reveal())
	if strings.Contains(text, "4,ENCRYPTED") { // OpenSSL's older way
		return OwnKey{}, ErrEncryptedPEM
	}
	var ders, pgpKeys [][]byte
	for words := range base64Runs(text) {
		if start := slices.IndexFunc(words, privatePGPOpening.opensBase64); start >= 0 {
			pgpKeys = append(pgpKeys, decodeWords(words[start:]...))
			continue
		}
		if slices.ContainsFunc(words, encryptedOpening.opensBase64) {
			return OwnKey{}, ErrEncryptedPEM
		}
		ders = append(ders, privateDERs(words)...)
	}
	switch {
	case len(ders)+len(pgpKeys) > 1:
		return OwnKey{}, ErrSeveral
	case len(ders) == 1:
		return parseOwnRSA(ders[0])
	case len(pgpKeys) == 1:
		return parseOwnPGP(pgpKeys[0], passphrase)
	}
	return OwnKey{}, ErrNoPrivateKey
}

// privateDERs returns each private key that a stretch of base64 holds.
func privateDERs(words []string) [][]byte {
	var found [][]byte
	for {
		start := slices.IndexFunc(words, plainPrivateOpening.opensBase64)
		if start < 0 {
			return found
		}
		var der []byte
		der, words = cutDER(words[start:])
		found = append(found, der)
	}
}

func parseOwnRSA(der []byte) (OwnKey, error) {
	if _, err := x509.ParseECPrivateKey(der); err == nil {
		return OwnKey{}, ErrNotRSA
	}
	if parsed, err := x509.ParsePKCS8PrivateKey(der); err == nil {
		if _, isRSA := parsed.(*rsa.PrivateKey); !isRSA {
			return OwnKey{}, ErrNotRSA
		}
	}
	key, err := ParsePrivateKey(NewSecret(der))
	if refusal, refused := errors.AsType[Refusal](err); refused {
		return OwnKey{}, refusal
	}
	if err != nil {
		return OwnKey{}, ErrNoPrivateKey
	}
	return OwnKey{RSA: &key}, nil
}

func parseOwnPGP(packets []byte, passphrase Secret) (OwnKey, error) {
	entities, err := openpgp.ReadKeyRing(bytes.NewReader(packets))
	if err != nil || len(entities) == 0 {
		return OwnKey{}, ErrNoPrivateKey
	}
	if len(entities) > 1 {
		return OwnKey{}, ErrSeveral
	}
	entity := entities[0]
	if err := checkCanEncrypt(entity, pgp.GetTime()); err != nil {
		return OwnKey{}, err
	}
	if entity.DecryptPrivateKeys(passphrase.Reveal()) != nil {
		return OwnKey{}, ErrPassphrase
	}
	unlocked, err := pgp.NewKeyFromEntity(entity)
	if err != nil {
		return OwnKey{}, ErrUnusablePGP
	}
	key, err := newPGPPrivateKey(unlocked)
	if err != nil || !worksOnceStored(key) {
		return OwnKey{}, ErrUnusablePGP
	}
	return OwnKey{PGP: &key}, nil
}

// worksOnceStored reports whether a key, read back from its armour, signs and decrypts.
// An export can lack the part that does either, as when that is on a smart card.
func worksOnceStored(key PGPPrivateKey) bool {
	stored, err := ParsePGPPrivateKey(key.Armored())
	if err != nil {
		return false
	}
	message, err := stored.SignAndEncrypt(stored.Public(), SecretText("trial"))
	if err != nil {
		return false
	}
	_, err = stored.DecryptAndVerify(stored.Public(), message)
	return err == nil
}
