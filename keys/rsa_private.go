package keys

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
)

// PrivateKey is an RSA private key of our own. Like a [Secret], it cannot be
// printed, logged or marshalled.
type PrivateKey struct {
	unprintable
	pair func() (*rsa.PrivateKey, PublicKey)
	pem  Secret
}

// GeneratePrivateKey returns a new key of 2048 bits.
func GeneratePrivateKey() (PrivateKey, error) {
	key, err := rsa.GenerateKey(rand.Reader, minBits)
	if err != nil {
		return PrivateKey{}, fmt.Errorf("generate an RSA key: %w", err)
	}
	return newPrivateKey(key)
}

// ParsePrivateKey reads an unencrypted PKCS #8 or PKCS #1 key, in PEM or DER.
func ParsePrivateKey(file Secret) (PrivateKey, error) {
	der := file.Reveal()
	if block, _ := pem.Decode([]byte(decodeText(der))); block != nil {
		der = block.Bytes
	}
	if key, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return newPrivateKey(key)
	}
	parsed, err := x509.ParsePKCS8PrivateKey(der)
	key, isRSA := parsed.(*rsa.PrivateKey)
	if err != nil || !isRSA {
		return PrivateKey{}, errors.New(
			"not an RSA private key: it must be PKCS #8 or PKCS #1, without a passphrase",
		)
	}
	return newPrivateKey(key)
}

func newPrivateKey(key *rsa.PrivateKey) (PrivateKey, error) {
	public, err := newPublicKey(&rsa.PublicKey{N: key.N, E: key.E})
	if err != nil {
		return PrivateKey{}, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return PrivateKey{}, fmt.Errorf("encode the RSA key: %w", err)
	}
	return PrivateKey{
		pair: func() (*rsa.PrivateKey, PublicKey) { return key, public },
		pem:  NewSecret(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})),
	}, nil
}

// PEM returns the key as PKCS #8 PEM.
func (k PrivateKey) PEM() Secret { return k.pem }

// Public returns the half that may be shared.
func (k PrivateKey) Public() PublicKey {
	if k.pair == nil {
		return PublicKey{}
	}
	_, public := k.pair()
	return public
}

// Sign returns the SHA256withRSA signature of text, in base64.
func (k PrivateKey) Sign(text string) (string, error) {
	if k.pair == nil {
		return "", errors.New("there is no private key to sign with")
	}
	key, _ := k.pair()
	digest := sha256.Sum256([]byte(text))
	signature, err := rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:])
	if err != nil {
		return "", fmt.Errorf("sign with RSA: %w", err)
	}
	return base64.StdEncoding.EncodeToString(signature), nil
}
