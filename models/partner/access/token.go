package access

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"slices"

	"github.com/golang-jwt/jwt/v5"

	"github.com/gerbang-snap/gerbang/models"
)

// The audience keeps any other JWT under the same key from passing as an access token.
const audience = "snap-b2b"

// claims names the public key that asked for the token, so that revoking a leaked key ends the tokens that it got.
type claims struct {
	jwt.RegisteredClaims
	Key        int64 `json:"key"`
	KeyVersion int   `json:"kv,omitempty"` // of the provider's key, which signed it
}

// IssueToken returns a B2B access token, which any node can check by its signature.
func (a *Access) IssueToken(caller models.Caller) (string, error) {
	key := a.db.Keys().Current()
	expiry := jwt.NewNumericDate(a.db.Now().Add(models.TokenLifetime))
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, claims{
		RegisteredClaims: jwt.RegisteredClaims{
			ID:        rand.Text()[:12],
			Subject:   caller.Client.PublicID,
			Audience:  jwt.ClaimStrings{audience},
			ExpiresAt: expiry,
		},
		Key:        caller.Signer.ID,
		KeyVersion: key.Version,
	}).SignedString(key.AccessToken.Reveal())
	if err != nil {
		return "", err
	}
	digest := sha256.Sum256([]byte(token))
	a.receipts.add(receipt{Digest: digest[:], ExpiresAt: expiry.Time})
	return token, nil
}

// keyOfToken returns a retired key too. checkReceipt judges what such a one has signed.
func (a *Access) keyOfToken(token *jwt.Token) (any, error) {
	key, found := a.db.Keys().Find(token.Claims.(*claims).KeyVersion)
	if !found {
		return nil, jwt.ErrInvalidKey
	}
	return key.AccessToken.Reveal(), nil
}

// errTokenAhead refuses a token that another node issued for a key that this one has not heard of yet.
var errTokenAhead = models.Refuse(models.Unauthenticated, models.ErrToken.Key)

// goodToken is the last that a client has shown. Its program shows the same one for a quarter of an hour.
type goodToken struct {
	digest [sha256.Size]byte
	claims claims
}

func (a *Access) readToken(c *credentials, token string) (claims, error) {
	shown := goodToken{digest: sha256.Sum256([]byte(token))}
	if last := c.lastToken.Load(); last != nil && last.digest == shown.digest &&
		a.db.Now().Before(last.claims.ExpiresAt.Time) {
		return last.claims, nil
	}
	_, err := jwt.ParseWithClaims(
		token,
		&shown.claims,
		a.keyOfToken,
		jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Alg()}),
		jwt.WithStrictDecoding(),
		jwt.WithAudience(
			audience,
		),
		jwt.WithSubject(c.client.PublicID),
		jwt.WithExpirationRequired(),
		jwt.WithTimeFunc(a.db.Now),
	)
	if err == nil {
		c.lastToken.Store(&shown)
	}
	return shown.claims, err
}

// checkToken returns the key that got a token, or says why it is no good. The caller is told only that it is.
func (a *Access) checkToken(
	c *credentials,
	token string,
) (key models.Credential, refusal *models.Error) {
	read, err := a.readToken(c, token)
	switch {
	case errors.Is(err, jwt.ErrTokenInvalidSubject):
		return key, models.ErrToken.With("Mistake", "token_foreign")
	case errors.Is(err, jwt.ErrTokenExpired):
		return key, models.ErrToken.With("Mistake", "token_expired")
	case err != nil:
		return key, models.ErrToken
	case !slices.ContainsFunc(c.held, func(newer held) bool { return newer.ID >= read.Key }):
		return key, errTokenAhead
	}
	for _, h := range c.held {
		if h.ID == read.Key &&
			h.Ending != models.Revoked { // a token outlives a key that was retired, so that a rotation fails no request
			return h.Credential, nil
		}
	}
	return key, models.ErrToken.With("Mistake", "token_revoked")
}
