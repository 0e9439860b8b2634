package keys

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"

	"github.com/golang-jwt/jwt/v5"
)

var errNotP256 = errors.New("not a P-256 key in PEM")

// ECKey is a P-256 private key of our own, which signs JWTs under ES256. Like a
// [Secret], it cannot be printed, logged or marshalled.
type ECKey struct {
	unprintable
	Public ECPublicKey
	key    func() *ecdsa.PrivateKey
}

// GenerateECKey returns a new key, as PKCS #8 PEM.
func GenerateECKey() (Secret, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return Secret{}, fmt.Errorf("generate a P-256 key: %w", err)
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return Secret{}, fmt.Errorf("encode the P-256 key: %w", err)
	}
	return NewSecret(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})), nil
}

// ParseECKey reads what GenerateECKey returns.
func ParseECKey(file Secret) (ECKey, error) {
	key, err := jwt.ParseECPrivateKeyFromPEM(file.Reveal())
	if err != nil {
		return ECKey{}, errNotP256
	}
	public, err := newECPublicKey(&key.PublicKey)
	if err != nil {
		return ECKey{}, err
	}
	return ECKey{Public: public, key: func() *ecdsa.PrivateKey { return key }}, nil
}

// SignJWT returns a token whose kid is the key's fingerprint.
func (k ECKey) SignJWT(claims jwt.Claims) (string, error) {
	token := jwt.NewWithClaims(jwt.SigningMethodES256, claims)
	token.Header["kid"] = k.Public.Fingerprint
	return token.SignedString(k.key())
}

// ECPublicKey is the half of an ECKey that may be shared.
type ECPublicKey struct {
	PEM         string
	Fingerprint string // SHA-256 of its SPKI, in hex
	JWK         JWK
}

// ParseECPublicKey reads an ECPublicKey's PEM.
func ParseECPublicKey(text string) (ECPublicKey, error) {
	key, err := jwt.ParseECPublicKeyFromPEM([]byte(text))
	if err != nil {
		return ECPublicKey{}, errNotP256
	}
	return newECPublicKey(key)
}

func newECPublicKey(key *ecdsa.PublicKey) (ECPublicKey, error) {
	point, err := key.Bytes() // 4, x and y
	if err != nil || key.Curve != elliptic.P256() {
		return ECPublicKey{}, errNotP256
	}
	spki, err := x509.MarshalPKIXPublicKey(key)
	if err != nil {
		return ECPublicKey{}, fmt.Errorf("encode the P-256 key: %w", err)
	}
	sum := sha256.Sum256(spki)
	fingerprint := hex.EncodeToString(sum[:])
	return ECPublicKey{
		PEM:         string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: spki})),
		Fingerprint: fingerprint,
		JWK: JWK{
			Type:      "EC",
			ID:        fingerprint,
			Use:       "sig",
			Algorithm: "ES256",
			Curve:     "P-256",
			X:         base64.RawURLEncoding.EncodeToString(point[1:33]),
			Y:         base64.RawURLEncoding.EncodeToString(point[33:]),
		},
	}, nil
}
