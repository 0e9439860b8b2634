package backends

import (
	"context"
	"net/url"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// AssertionHeader carries what Gerbang has checked of a call. A backend that
// verifies it needs nothing else.
const AssertionHeader = "Gerbang-Assertion"

const assertionLifetime = time.Minute

// assertion is the claims of that header's JWT.
type assertion struct {
	jwt.RegisteredClaims
	Backend  string          `json:"aud"` // a string, where RegisteredClaims would write a list
	Partner  assertedPartner `json:"partner"`
	Mode     models.Mode     `json:"mode"`
	Service  models.Service  `json:"service"`
	Method   string          `json:"htm"`
	Target   string          `json:"htu"`
	BodyHash string          `json:"body_sha256"`
}

type assertedPartner struct {
	Number int64  `json:"number"`
	Name   string `json:"name"`
}

// assert signs for one call, which is to go to target.
func (b *Backends) assert(
	ctx context.Context,
	backend string,
	call Call,
	target *url.URL,
) (string, error) {
	key, err := b.access.AssertionKey(ctx)
	if err != nil {
		return "", err
	}
	now := b.db.Now()
	caller := call.Caller
	return key.SignJWT(assertion{
		RegisteredClaims: jwt.RegisteredClaims{
			Issuer:    b.issuer,
			Subject:   caller.Client.PublicID,
			ID:        caller.RequestID,
			IssuedAt:  jwt.NewNumericDate(now),
			ExpiresAt: jwt.NewNumericDate(now.Add(assertionLifetime)),
		},
		Backend:  backend,
		Partner:  assertedPartner{Number: caller.Partner.ID, Name: caller.Partner.Name},
		Mode:     caller.Client.Mode,
		Service:  call.Service,
		Method:   call.Method,
		Target:   target.RequestURI(),
		BodyHash: snap.BodyHash(call.Body),
	})
}
