// Package access keeps partners' API clients: it issues their credentials, and
// checks them on every request.
//
// resolve.go says which client a request claims to be from, and authenticate.go
// checks it against the credentials that credentials.go caches. token.go and
// receipts.go judge its token, usage.go counts it, and rates.go limits it.
// address_use.go notes where it came from, which addresses.go shows.
//
// clients.go creates a client, sandbox.go a test one, and client_status.go stops
// one. rotation.go adds a key or a secret,
// packages.go and delivery.go send a secret to the partner, and
// custody.go records who collects it. ending.go retires and revokes, and
// upkeep.go and reminders.go deal with what ends by itself.
package access

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/gerbang-snap/gerbang/keys"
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
	receipts pendingReceipts
	outside  outsideSecrets

	usedEntries, refusedEntries sightings

	partnerHeaders  *store.CachedSetting[partnerHeaders]
	rsaSigner       *store.CachedSetting[signer[keys.PrivateKey]]
	assertionSigner *store.CachedSetting[signer[keys.ECKey]]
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
	a := New(db, secrets, users, outbox, letterhead)
	if err := a.ensureClientIDKey(ctx); err != nil {
		return nil, err
	}
	if err := a.ensureProviderKeys(ctx); err != nil {
		return nil, err
	}
	return a, nil
}

// New is Open for a database that has been opened before. It writes nothing.
func New(
	db *store.DB,
	secrets *vault.Vault,
	users *users.Users,
	outbox *mail.Outbox,
	letterhead mail.Letterhead,
) *Access {
	a := &Access{
		db:         db,
		vault:      secrets,
		users:      users,
		outbox:     outbox,
		letterhead: letterhead,
		rates:      newRates(db),
	}
	a.partnerHeaders = store.NewCachedSetting(db, readPartnerHeaders)
	a.rsaSigner = newSigner(a, models.ProviderRSA, keys.ParsePrivateKey)
	a.assertionSigner = newSigner(a, models.ProviderAssertion, keys.ParseECKey)
	a.stamps.Do = a.stampsOf
	db.Every(time.Second, "counting the use of keys", a.Flush)
	store.Schedule(db, 10*time.Minute, a.runUpkeep)
	store.Schedule(db, 10*time.Minute, a.sweepReceipts)
	return a
}

// Accounts is the module that keeps clients' money.
type Accounts interface {
	// Open gives a client its accounts, before the client is stored.
	Open(tx *store.Tx, client *models.Client) error

	// GiveTestMoney fills the balance of a new sandbox client.
	GiveTestMoney(tx *store.Tx, by models.Agent, client models.Client) error
}

// UseAccounts plugs in the module that keeps clients' money. It must be called
// before any other work.
func (a *Access) UseAccounts(accounts Accounts) {
	a.accounts = accounts
}
