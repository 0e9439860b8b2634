// Package callbacks tells partners what became of their orders, and passes the provider's
// backends' notifications on to them, at least once.
//
// A top-up's event is a row that commits with its order, and a Source says what its
// body is. A notification is such a row too: notify.go stores it, bodies.go keeps its
// body in the vault, and wait.go sends one whose backend waits for the answer.
//
// dispatch.go claims the events that are due, a bounded number for each endpoint;
// pace.go has it claim more for a quick one; send.go signs and makes one attempt; and
// outage.go backs off an endpoint that keeps failing.
package callbacks

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/gateway/transactions"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/quota"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Callbacks stores events, and delivers them.
type Callbacks struct {
	db           *store.DB
	access       *access.Access
	users        *users.Users
	egress       *egress.Client
	vault        *vault.Vault
	catalogue    *catalogue.Catalogue
	restores     *restores.Restores
	transactions *transactions.Transactions
	source       Source

	pacer     *pacer
	memory    quota.Gate[lane] // of the notifications that this node is sending
	waiting   quota.Gate[lane] // backends that wait for an answer
	digestKey atomic.Pointer[keys.Secret]
}

// Dependencies is what callbacks stand on.
type Dependencies struct {
	Access       *access.Access
	Users        *users.Users
	Egress       *egress.Client
	Vault        *vault.Vault
	Catalogue    *catalogue.Catalogue
	Restores     *restores.Restores
	Transactions *transactions.Transactions
}

// New returns the callbacks in db, and has each node that works send them.
func New(db *store.DB, deps Dependencies) *Callbacks {
	c := &Callbacks{
		db:           db,
		access:       deps.Access,
		users:        deps.Users,
		egress:       deps.Egress,
		vault:        deps.Vault,
		catalogue:    deps.Catalogue,
		restores:     deps.Restores,
		transactions: deps.Transactions,
		pacer:        newPacer(),
		memory:       quota.Gate[lane]{Max: maxMemory, MaxPerCaller: maxMemoryForLane},
		waiting:      quota.Gate[lane]{Max: maxWaiting, MaxPerCaller: maxWaitingForLane},
	}
	store.Dispatcher[lane, job, result]{
		TaskName: "sending callbacks",
		Claim:    c.claim,
		Lane:     func(j job) lane { return laneOf(j.Callback) },
		Do:       c.send,
		Record:   c.record,
	}.Start(db)
	store.Schedule(db, time.Minute, func(ctx context.Context, _ sweepJob) error {
		return c.Sweep(ctx)
	})
	return c
}

var insertEvents = store.NewSet(`
	insert into callbacks (
		client_id, partner_id, mode, topup_id, reference, outcome, balance_after,
		created_at, tried_since, due_at
	)
	select *, created_at, created_at from given`,
	store.Col("client_id", "bigint", func(e models.Callback) int64 { return e.ClientID }),
	store.Col("partner_id", "bigint", func(e models.Callback) int64 { return e.PartnerID }),
	store.Col("mode", "text", func(e models.Callback) string { return string(e.Mode) }),
	store.Col("topup_id", "bigint", func(e models.Callback) int64 { return e.TopupID }),
	store.Col("reference", "text", func(e models.Callback) string { return e.Reference }),
	store.Col("outcome", "text", func(e models.Callback) string { return string(e.Outcome) }),
	store.Col("balance_after", "bigint", func(e models.Callback) int64 {
		return int64(e.BalanceAfter)
	}),
	store.Col("created_at", "timestamptz", func(e models.Callback) time.Time {
		return e.CreatedAt
	}),
)

// Announce stores an event, in the transaction that gave its order that outcome.
func Announce(tx *store.Tx, event models.Callback) error {
	batch := tx.NewBatch()
	QueueEvents(batch, event)
	return batch.Send()
}

// QueueEvents is Announce in a batch.
func QueueEvents(batch *store.Batch, events ...models.Callback) {
	for i := range events {
		events[i].CreatedAt = batch.Tx.Now
	}
	insertEvents.Queue(batch, events)
}
