// Package access keeps partners' API clients: it issues their credentials, and checks them on every request.
package access

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Access is every client, and the provider's own keys.
type Access struct {
	db         *store.DB
	vault      *vault.Vault
	accounts   Accounts
	users      *users.Users
	outbox     *mail.Outbox
	letterhead mail.Letterhead

	cache    sync.Map // client id → *credentials
	loading  singleflight.Group
	stamps   store.Batcher[string, string]
	rates    *rates
	usage    usage
	receipts newReceipts
	signing  atomic.Pointer[signingKey]
}

// All that lets a client in is sealed.
var (
	clientTable      = store.Seal[models.Client]()
	credentialTable  = store.Seal[models.Credential]()
	packageTable     = store.Seal[keyPackage]()
	providerKeyTable = store.Seal[models.ProviderKey]()
)

// Open returns the clients in db. The first time, it generates the provider's keys.
func Open(
	ctx context.Context,
	db *store.DB,
	secrets *vault.Vault,
	users *users.Users,
	outbox *mail.Outbox,
	letterhead mail.Letterhead,
) (*Access, error) {
	a := &Access{
		db:         db,
		vault:      secrets,
		users:      users,
		outbox:     outbox,
		letterhead: letterhead,
		rates:      newRates(db),
	}
	a.stamps.Do = a.stampsOf
	db.Every(time.Second, "counting the use of keys", a.Flush)
	store.Schedule(
		db,
		10*time.Minute,
		func(ctx context.Context, _ upkeep) error { return a.Upkeep(ctx) },
	)
	store.Schedule(db, 10*time.Minute, a.sweepReceipts)
	if err := a.ensureClientIDKey(ctx); err != nil {
		return nil, err
	}
	return a, a.ensureProviderKeys(ctx)
}

// Accounts is the module that keeps clients' money.
type Accounts interface {
	// Open gives a client its accounts, before the client is stored.
	Open(tx *store.Tx, client *models.Client) error

	// GiveTestMoney fills the balance of a new sandbox client.
	GiveTestMoney(tx *store.Tx, by models.Agent, client models.Client) error
}

// UseAccounts plugs that module in. It comes before any other work.
func (a *Access) UseAccounts(accounts Accounts) {
	a.accounts = accounts
}
