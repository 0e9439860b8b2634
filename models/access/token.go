package access

import (
	"crypto/rand"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/gerbang-snap/gerbang/models"
)

// TokenLifetime is how long a B2B access token works (§2.1.5).
const TokenLifetime = 900 * time.Second

// The audience keeps any other JWT under the same key from passing as an access token.
const audience = "snap-b2b"

// claims names the public key that asked for the token, so that replacing a leaked key ends the tokens that it got.
type claims struct {
	jwt.RegisteredClaims
	Key string `json:"key"`
}

// IssueToken returns a B2B access token. It is stored nowhere: any node can check it.
func (a *Access) IssueToken(caller models.Caller) (string, error) {
	return jwt.NewWithClaims(jwt.SigningMethodHS256, claims{
		RegisteredClaims: jwt.RegisteredClaims{
			ID:        rand.Text()[:12],
			Subject:   caller.Client.PublicID,
			Audience:  jwt.ClaimStrings{audience},
			ExpiresAt: jwt.NewNumericDate(a.db.Now().Add(TokenLifetime)),
		},
		Key: keyClaim(caller.Client),
	}).SignedString(a.tokenKey.Reveal())
}

func keyClaim(client models.Client) string { return client.KeyFingerprint[:16] }

func (a *Access) validToken(c *credentials, token string) bool {
	var read claims
	_, err := jwt.ParseWithClaims(token, &read, func(*jwt.Token) (any, error) { return a.tokenKey.Reveal(), nil },
		jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Alg()}), jwt.WithStrictDecoding(),
		jwt.WithAudience(audience), jwt.WithSubject(c.client.PublicID), jwt.WithExpirationRequired(), jwt.WithTimeFunc(a.db.Now))
	return err == nil && read.Key == keyClaim(c.client)
}
