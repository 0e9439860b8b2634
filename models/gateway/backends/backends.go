// Package backends keeps the provider's own systems, and forwards checked calls to them.
//
// changes.go adds, edits and pauses a backend. connection.go is what a node holds
// for each: its connections, and its limits on calls and memory. send.go makes one
// call, with the assertion of assertion.go, and probe.go a connection test. tally.go
// counts the calls, and health.go adds up all nodes' counts.
package backends

import (
	"context"
	"sync"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Backends is every backend. None is ever deleted, since its transactions name it.
type Backends struct {
	db        *store.DB
	vault     *vault.Vault
	egress    *egress.Client
	access    *access.Access
	approvals *approvals.Approvals
	issuer    string // of assertions
	tally     *tally

	connecting  sync.Mutex
	connections map[string]*Connection // by code; connecting guards it
	inForce     *store.CachedSetting[map[string]Line]
}

var table = store.Seal[models.Backend]()

// New returns the backends in db. PublicURL is what assertions name Gerbang by.
func New(
	db *store.DB,
	secrets *vault.Vault,
	egress *egress.Client,
	access *access.Access,
	changes *approvals.Approvals,
	publicURL string,
) *Backends {
	b := &Backends{
		db:          db,
		vault:       secrets,
		egress:      egress,
		access:      access,
		approvals:   changes,
		issuer:      publicURL,
		tally:       &tally{now: db.Now, total: counts{}, unstored: counts{}},
		connections: map[string]*Connection{},
	}
	b.inForce = store.NewCachedSetting(db, b.connectAll)
	effect := approvals.Effect{Apply: b.apply, Discard: b.discard, Warn: b.warnings}
	changes.Register(models.ChangeBackend, effect)
	db.Every(2*time.Second, "counting backends' calls", b.Flush)
	store.Schedule(db, time.Hour, b.sweep)
	return b
}

// find returns a backend. The caller has checked who asks.
func find(db *gorm.DB, code string) (models.Backend, error) {
	return table.One(db.Where("code = ?", code))
}

// Get returns the backend with that code.
func (b *Backends) Get(
	ctx context.Context,
	actor models.Actor,
	code string,
) (models.Backend, error) {
	if err := actor.Require(models.ViewBackends); err != nil {
		return models.Backend{}, err
	}
	return find(b.db.Session(ctx), code)
}

// Verify compares each backend with the last change that two people approved for it.
// What it finds wrong is a *models.Fault.
func Verify(tx *store.Tx) error { return tx.FindFault(selectUnapproved, models.FaultUnapproved) }

var selectUnapproved = approvals.SelectUnapproved("backends", models.ChangeBackend, "backend")
