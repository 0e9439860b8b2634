package consent

import (
	"errors"
	"fmt"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
)

// How long each lasts. §2.1.5 has the refresh token end first.
const (
	AuthCodeLifetime = 5 * time.Minute
	TokenLifetime    = 15 * 24 * time.Hour
	RefreshLifetime  = 14 * 24 * time.Hour

	// Grace is how long the last pair of tokens outlives a refresh, for a retry
	// and for requests that were on their way.
	Grace = 30 * time.Second
)

// use is a token's audience, which keeps one kind from passing as another.
type use string

const (
	authCodeUse use = "code"
	customerUse use = "customer"
	refreshUse  use = "refresh"
)

// A token is a signed statement of a link and its generation, with that
// generation's secret as its id. So none is stored, signing again gives a retry
// the same one, and every refresh token that a link has ever had can be
// recognised.
type claims struct {
	jwt.RegisteredClaims
	Generation int `json:"gen,omitempty"`
	KeyVersion int `json:"kv,omitempty"`
}

// sign returns one of the tokens that the link was given in exchange for presented.
func (c *Consents) sign(
	link models.Consent,
	presented string,
	purpose use,
	until time.Time,
) (string, error) {
	key, err := c.keyOf(link.KeyVersion)
	if err != nil {
		return "", err
	}
	token := claims{
		RegisteredClaims: jwt.RegisteredClaims{
			Subject:   link.Reference,
			Audience:  jwt.ClaimStrings{string(purpose)},
			ExpiresAt: jwt.NewNumericDate(until),
		},
		Generation: link.Generation,
		KeyVersion: link.KeyVersion,
	}
	if link.TokenDigest != "" {
		token.ID = tokenSecret(link, presented)
	}
	return jwt.NewWithClaims(jwt.SigningMethodHS256, token).SignedString(key.CustomerToken.Reveal())
}

func (c *Consents) keyOfToken(token *jwt.Token) (any, error) {
	key, err := c.keyOf(token.Claims.(*claims).KeyVersion)
	if err != nil {
		return nil, err
	}
	return key.CustomerToken.Reveal(), nil
}

// Issued reports whether a token is one of ours, even if it no longer works.
func (c *Consents) Issued(token string) bool {
	_, err := jwt.ParseWithClaims(token, new(claims), c.keyOfToken,
		jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Alg()}),
		jwt.WithoutClaimsValidation(),
	)
	return err == nil
}

func (c *Consents) tokensOf(link models.Consent, presented string) (models.CustomerTokens, error) {
	access, err := c.sign(link, presented, customerUse, link.ExpiresAt)
	if err != nil {
		return models.CustomerTokens{}, err
	}
	refreshExpiresAt := link.RenewedAt.Add(RefreshLifetime)
	refresh, err := c.sign(link, presented, refreshUse, refreshExpiresAt)
	if err != nil {
		return models.CustomerTokens{}, err
	}
	return models.CustomerTokens{
		Consent:          link,
		Access:           access,
		Refresh:          refresh,
		RefreshExpiresAt: refreshExpiresAt,
	}, nil
}

// presented is a link, as a token of it finds it.
type presented struct {
	models.Consent
	wallet models.Wallet
	behind int // by how many generations the token is
}

func (p presented) inGrace(now time.Time) bool {
	return p.behind == 1 && now.Sub(p.RenewedAt) <= Grace
}

// verifyToken returns a token's link, if that is the caller's and has not ended. It
// reads the database each time, so an unlinking takes effect at once on every node.
// Its refusal is the one given, with the mistake that the request log will name.
func (c *Consents) verifyToken(
	db *gorm.DB,
	caller models.Caller,
	token string,
	purpose use,
	refusal *models.Error,
) (presented, error) {
	var read claims
	_, err := jwt.ParseWithClaims(token, &read, c.keyOfToken,
		jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Alg()}),
		jwt.WithStrictDecoding(),
		jwt.WithAudience(string(purpose)),
		jwt.WithExpirationRequired(),
		jwt.WithTimeFunc(c.db.Now),
	)
	switch {
	case errors.Is(err, jwt.ErrTokenInvalidAudience):
		return presented{}, refusal.With("Mistake", "link_token_kind")
	case errors.Is(err, jwt.ErrTokenExpired):
		return presented{}, refusal.With("Mistake", "link_expired")
	case err != nil:
		return presented{}, refusal
	}
	link, wallet, err := findLink(db, read.Subject, caller.Client.ID)
	switch {
	case errors.Is(err, models.ErrTampered):
		return presented{}, refusal.With("Mistake", "tampered")
	case errors.Is(err, models.ErrNotFound):
		return presented{}, refusal.With("Mistake", "token_foreign")
	case err != nil:
		return presented{}, fmt.Errorf("finding the token's link: %w", err)
	case !issued(link, read):
		return presented{}, refusal
	case !link.EndedAt.IsZero():
		return presented{}, refusal.With("Mistake", "link_ended")
	}
	link.WalletStatus = wallet.Status
	return presented{Consent: link, wallet: wallet, behind: link.Generation - read.Generation}, nil
}

// findLink returns one of a client's links, and its wallet. Any lock that db asks
// for is taken on the link alone.
func findLink(
	db *gorm.DB,
	reference string,
	clientID int64,
) (models.Consent, models.Wallet, error) {
	link, err := consentTable.One(db.Where("reference = ? and client_id = ?", reference, clientID))
	if err != nil {
		return models.Consent{}, models.Wallet{}, err
	}
	if link.Mode != models.Live {
		return link, sandboxWallet(link.Customer), nil
	}
	wallet, err := emoney.Find(db.Session(&gorm.Session{NewDB: true}), link.WalletID)
	return link, wallet, err
}
