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

// claims names the public key that asked for the token, so that revoking a leaked
// key ends the tokens that it got.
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

// errTokenAhead refuses a token that another node issued for a key that is not yet
// in this node's cache.
var errTokenAhead = models.Refuse(models.Unauthenticated, models.ErrToken.Key)

// checkToken returns the key that got a token, or says why the token is refused.
// The client is told only that it is.
func (a *Access) checkToken(c *credentials, token string) (models.Credential, error) {
	read, err := a.readToken(c, token)
	switch {
	case errors.Is(err, jwt.ErrTokenInvalidSubject):
		return models.Credential{}, models.ErrToken.With("Mistake", "token_foreign")
	case errors.Is(err, jwt.ErrTokenExpired):
		return models.Credential{}, models.ErrToken.With("Mistake", "token_expired")
	case err != nil:
		return models.Credential{}, models.ErrToken
	}
	asNewAsKey := func(v verifier) bool { return v.ID >= read.Key }
	if !slices.ContainsFunc(c.verifiers, asNewAsKey) {
		return models.Credential{}, errTokenAhead
	}
	// A token outlives a key that was retired, so that a rotation fails no request.
	for _, v := range c.verifiers {
		if v.ID == read.Key && v.Ending != models.Revoked {
			return v.Credential, nil
		}
	}
	return models.Credential{}, models.ErrToken.With("Mistake", "token_revoked")
}

// verifiedToken is the last good token that a client has shown. Its program shows
// the same one for a quarter of an hour.
type verifiedToken struct {
	digest [sha256.Size]byte
	claims claims
}

// readToken returns the claims of a token that is the client's, and has not expired.
func (a *Access) readToken(c *credentials, token string) (claims, error) {
	shown := verifiedToken{digest: sha256.Sum256([]byte(token))}
	last := c.lastToken.Load()
	repeated := last != nil && last.digest == shown.digest
	if repeated && a.db.Now().Before(last.claims.ExpiresAt.Time) {
		return last.claims, nil
	}
	_, err := jwt.ParseWithClaims(token, &shown.claims, a.keyOfToken,
		jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Alg()}),
		jwt.WithStrictDecoding(),
		jwt.WithAudience(audience),
		jwt.WithSubject(c.client.PublicID),
		jwt.WithExpirationRequired(),
		jwt.WithTimeFunc(a.db.Now),
	)
	if err != nil {
		return claims{}, err
	}
	c.lastToken.Store(&shown)
	return shown.claims, nil
}

// keyOfToken returns the provider's key that a token names, even a retired one.
// checkReceipt judges what a retired key has signed.
func (a *Access) keyOfToken(token *jwt.Token) (any, error) {
	key, found := a.db.Keys().Find(token.Claims.(*claims).KeyVersion)
	if !found {
		return nil, jwt.ErrInvalidKey
	}
	return key.AccessToken.Reveal(), nil
}
