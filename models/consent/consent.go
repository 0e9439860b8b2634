// Package consent keeps the links between consumers' wallets and partners (B2B2C).
//
// A consumer comes on an errand (errand.go), and their visit (visit.go) proves who they are with an SMS code (code.go)
// and a PIN (pin.go). That gives a link, whose auth code the partner exchanges for tokens (tokens.go, exchange.go)
// until someone ends it (unlink.go).
package consent

import (
	"context"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/sms"
	"github.com/gerbang-snap/gerbang/models/vault"
)

// Consents is every link, and the consumers who give them.
type Consents struct {
	db       *store.DB
	sms      *sms.Sender
	provider string

	codeKey, pinKey *keys.MACKey
	tokenKey        keys.Secret
}

var (
	consentTable = store.Seal[models.Consent]()
	pinTable     = store.Seal[walletPIN]()
	visitTable   = store.Seal[consumerVisit]().Expiring()
)

// Open returns the links in db, at the provider of that name. The first time, it generates their key.
func Open(ctx context.Context, db *store.DB, secrets *vault.Vault, sender *sms.Sender, provider string) (*Consents, error) {
	key, err := secrets.Ensure(ctx, "provider/consent", vault.RandomKey)
	c := &Consents{
		db: db, sms: sender, provider: provider,
		codeKey: keys.NewMACKey(key, "code"), pinKey: keys.NewMACKey(key, "pin"), tokenKey: keys.NewSecret(keys.MAC(key, []byte("token"))),
	}
	store.Handle(db, c.deliverCode)
	store.Schedule(db, time.Hour, c.sweepVisits)
	return c, err
}
