package openid

import (
	"context"
	"crypto/subtle"
	"encoding/hex"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

// Trip is one browser's way to the directory and back. The state, the nonce and
// the PKCE verifier all come from a key that only that browser keeps, so a
// stranger who begins one stores nothing here.
type Trip struct {
	Key keys.Secret

	// State and Code are what the browser brings back.
	State string
	Code  keys.Secret
}

func (t Trip) derive(purpose string) string {
	return hex.EncodeToString(keys.MAC(t.Key, []byte(purpose)))
}

// CheckState refuses a return that this browser did not set out on.
func (t Trip) CheckState() error {
	same := subtle.ConstantTimeCompare([]byte(t.State), []byte(t.derive("state"))) == 1
	if t.Key.IsZero() || !same {
		return ErrState
	}
	return nil
}

// Address returns where the browser is to sign in.
func (c *Client) Address(trip Trip) string {
	options := []oauth2.AuthCodeOption{
		oidc.Nonce(trip.derive("nonce")),
		oauth2.S256ChallengeOption(trip.derive("verifier")),
	}
	// Without consent, neither Google nor the standard promises a refresh token.
	if c.kind == models.DirectoryGoogle || c.kind == models.DirectoryOther {
		options = append(options, oauth2.ApprovalForce)
	}
	if c.kind == models.DirectoryGoogle {
		options = append(options, oauth2.AccessTypeOffline)
	}
	return c.config.AuthCodeURL(trip.derive("state"), options...)
}

// Identity is whom a directory has signed in.
type Identity struct {
	Issuer, Subject string
	Refresh         keys.Secret
	claims          claims
}

type claims struct {
	Email           string `json:"email"`
	Username        string `json:"preferred_username"`
	AuthorizedParty string `json:"azp"`
	Domain          string `json:"hd"` // only a company's Google accounts have one
}

// Nameless reports whether the directory gives no address, so that nobody could be bound.
func (i Identity) Nameless() bool { return i.claims.Email == "" && i.claims.Username == "" }

// HasAddress reports whether the directory gives the person that email address
// or that user name.
func (i Identity) HasAddress(email string) bool {
	return strings.EqualFold(i.claims.Email, email) || strings.EqualFold(i.claims.Username, email)
}

// Finish trades the code that a browser has brought back for an identity.
func (c *Client) Finish(ctx context.Context, trip Trip) (Identity, error) {
	if err := trip.CheckState(); err != nil {
		return Identity{}, err
	}
	if trip.Code.IsZero() {
		return Identity{}, ErrRefused
	}
	ctx = c.through(ctx)
	verifier := oauth2.VerifierOption(trip.derive("verifier"))
	token, err := c.config.Exchange(ctx, trip.Code.RevealText(), verifier)
	if err != nil {
		return Identity{}, grantError(err)
	}
	signed, _ := token.Extra("id_token").(string)
	identity, err := c.verify(ctx, signed, trip.derive("nonce"))
	if err != nil {
		return Identity{}, err
	}
	if token.RefreshToken == "" {
		return Identity{}, ErrNoRefresh
	}
	identity.Refresh = keys.SecretText(token.RefreshToken)
	return identity, nil
}

// verify has the library check the algorithm, signature, issuer, audience and
// expiry, and checks what it leaves to its caller.
func (c *Client) verify(ctx context.Context, signed, nonce string) (Identity, error) {
	token, err := c.verifier.Verify(ctx, signed)
	// The library tells of a failure to fetch the directory's keys only in words.
	if err != nil && strings.HasPrefix(err.Error(), "failed to verify signature: fetching keys") {
		return Identity{}, ErrDown
	}
	if err != nil {
		return Identity{}, ErrToken
	}
	identity := Identity{Issuer: c.issuer, Subject: token.Subject}
	if err := token.Claims(&identity.claims); err != nil {
		return Identity{}, ErrToken
	}
	shared := len(token.Audience) > 1 && identity.claims.AuthorizedParty != c.config.ClientID
	if token.Nonce != nonce || token.Subject == "" || shared {
		return Identity{}, ErrToken
	}
	// Anyone can open a private Google account under a work address, and keep it.
	if c.kind == models.DirectoryGoogle && identity.claims.Domain == "" {
		return Identity{}, ErrRefused
	}
	return identity, nil
}
