package keys

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"math/big"
)

// PublicKey is an RSA public key of an acceptable size. The zero PublicKey
// verifies nothing.
type PublicKey struct {
	key  *rsa.PublicKey
	spki []byte
}

func newPublicKey(key *rsa.PublicKey) (PublicKey, error) {
	if err := checkBits(key.N.BitLen()); err != nil {
		return PublicKey{}, err
	}
	// crypto/rsa would refuse these only later, at the partner's first request.
	if key.N.Bit(0) == 0 || key.E < 3 || key.E%2 == 0 {
		return PublicKey{}, ErrUnreadable
	}
	spki, err := x509.MarshalPKIXPublicKey(key)
	if err != nil {
		return PublicKey{}, ErrUnreadable
	}
	return PublicKey{key: key, spki: spki}, nil
}

// PEM returns the key as SPKI PEM, whatever form it arrived in.
func (k PublicKey) PEM() string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: k.spki}))
}

// Fingerprint returns the SHA-256 of the key's SPKI in lower-case hex, as does
//
//	openssl pkey -pubin -outform DER | openssl sha256
func (k PublicKey) Fingerprint() string {
	sum := sha256.Sum256(k.spki)
	return hex.EncodeToString(sum[:])
}

// JWK is a public key as a JSON Web Key. Its id is its fingerprint.
type JWK struct {
	Type      string `json:"kty"`
	ID        string `json:"kid"`
	Use       string `json:"use"`
	Algorithm string `json:"alg"`
	Modulus   string `json:"n,omitempty"`
	Exponent  string `json:"e,omitempty"`
	Curve     string `json:"crv,omitempty"`
	X         string `json:"x,omitempty"`
	Y         string `json:"y,omitempty"`
}

// JWKSet is keys as a well-known address serves them.
type JWKSet struct {
	Keys []JWK `json:"keys"`
}

// JWK returns the key in that form.
func (k PublicKey) JWK() JWK {
	if k.key == nil {
		return JWK{}
	}
	encode := base64.RawURLEncoding.EncodeToString
	return JWK{
		Type:      "RSA",
		ID:        k.Fingerprint(),
		Use:       "sig",
		Algorithm: "RS256",
		Modulus:   encode(k.key.N.Bytes()),
		Exponent:  encode(big.NewInt(int64(k.key.E)).Bytes()),
	}
}

// Bits returns the size of the modulus.
func (k PublicKey) Bits() int {
	if k.key == nil {
		return 0
	}
	return k.key.N.BitLen()
}

// Verify reports whether signature, in base64 or hex, is the key's
// SHA256withRSA signature of text.
func (k PublicKey) Verify(text, signature string) bool {
	if k.key == nil {
		return false
	}
	decoded, err := decodeSignature(signature, k.key.Size())
	if err != nil {
		return false
	}
	digest := sha256.Sum256([]byte(text))
	return rsa.VerifyPKCS1v15(k.key, crypto.SHA256, digest[:], decoded) == nil
}
