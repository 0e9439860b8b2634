// Package access keeps partners' API clients: it issues their credentials, and checks them on every request.
package access

import (
	"context"
	"errors"
	"sync"

	"golang.org/x/sync/singleflight"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/ledger"
	"github.com/gerbang-snap/gerbang/models/mail"
	"github.com/gerbang-snap/gerbang/models/vault"
)

// Access is every client, and the provider's own keys.
type Access struct {
	db         *store.DB
	vault      *vault.Vault
	ledger     *ledger.Ledger
	outbox     *mail.Outbox
	letterhead mail.Letterhead

	rsaKey   keys.PrivateKey
	pgpKey   keys.PGPPrivateKey
	tokenKey keys.Secret

	cache    sync.Map // client id → *credentials
	loading  singleflight.Group
	limiters sync.Map // client id → *rate.Limiter
}

// Open returns the clients in db. The first time, it generates the provider's keys.
func Open(ctx context.Context, db *store.DB, secrets *vault.Vault, ledger *ledger.Ledger, outbox *mail.Outbox, letterhead mail.Letterhead) (*Access, error) {
	rsaKey, rsaErr := secrets.Ensure(ctx, "provider/rsa/1", func() (keys.Secret, error) {
		key, err := keys.GeneratePrivateKey()
		return key.PEM(), err
	})
	pgpKey, pgpErr := secrets.Ensure(ctx, "provider/pgp/1", func() (keys.Secret, error) {
		key, err := keys.GeneratePGPKey(letterhead.Provider, "")
		return key.Armored(), err
	})
	tokenKey, tokenErr := secrets.Ensure(ctx, "provider/token", vault.RandomKey)
	if err := errors.Join(rsaErr, pgpErr, tokenErr); err != nil {
		return nil, err
	}
	a := &Access{db: db, vault: secrets, ledger: ledger, outbox: outbox, letterhead: letterhead, tokenKey: tokenKey}
	a.rsaKey, rsaErr = keys.ParsePrivateKey(rsaKey)
	a.pgpKey, pgpErr = keys.ParsePGPPrivateKey(pgpKey)
	return a, errors.Join(rsaErr, pgpErr)
}

// PublicKey is the provider's RSA key, which every key package holds.
func (a *Access) PublicKey() keys.PublicKey { return a.rsaKey.Public() }

// PGPKey is the key that verifies the signature on a key package.
func (a *Access) PGPKey() keys.PGPPublicKey { return a.pgpKey.Public() }
