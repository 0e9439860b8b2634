package standin

import (
	"context"
	"crypto/ecdsa"
	"errors"
	"net/http"

	"github.com/golang-jwt/jwt/v5"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// assertion is as much of Gerbang's claims as the core needs.
type assertion struct {
	jwt.RegisteredClaims
	Service  models.Service `json:"service"`
	Method   string         `json:"htm"`
	Target   string         `json:"htu"`
	BodyHash string         `json:"body_sha256"`
}

// verify returns the claims of an assertion that Gerbang made for this very request.
// It takes any issuer: its keys come straight from the provider, and a node that
// joins the demo has a public URL of its own.
func (c *Core) verify(r *http.Request, body []byte) (assertion, error) {
	var claims assertion
	_, err := jwt.ParseWithClaims(
		r.Header.Get(backends.AssertionHeader),
		&claims,
		func(token *jwt.Token) (any, error) { return c.keyOf(r.Context(), token) },
		jwt.WithValidMethods([]string{jwt.SigningMethodES256.Name}),
		jwt.WithAudience(Code),
		jwt.WithExpirationRequired(),
		jwt.WithTimeFunc(c.now),
	)
	if err != nil {
		return assertion{}, err
	}
	sameRoute := claims.Method == r.Method && claims.Target == r.RequestURI
	if !sameRoute || claims.BodyHash != snap.BodyHash(body) {
		return assertion{}, errors.New("the assertion is for another request")
	}
	return claims, nil
}

func (c *Core) keyOf(ctx context.Context, token *jwt.Token) (*ecdsa.PublicKey, error) {
	published, err := c.keys(ctx, models.ProviderAssertion)
	if err != nil {
		return nil, errors.New("the provider's keys cannot be read")
	}
	for _, key := range published {
		if token.Header["kid"] == key.Fingerprint {
			return jwt.ParseECPublicKeyFromPEM([]byte(key.Text))
		}
	}
	return nil, errors.New("the key is not the provider's")
}
