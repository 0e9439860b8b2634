// Package callbacks tells partners what became of their orders, at least once.
//
// An event is a row that commits with its order, and a Source says what its body
// is. dispatch.go claims the events that are due, a bounded number for each
// endpoint; send.go signs and makes one attempt; and outage.go backs off an
// endpoint that keeps failing.
package callbacks

import (
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// Callbacks stores events, and delivers them.
type Callbacks struct {
	db     *store.DB
	access *access.Access
	users  *users.Users
	egress *egress.Client
	source Source
}

// New returns the callbacks in db, and has each node that works send them.
func New(
	db *store.DB,
	access *access.Access,
	users *users.Users,
	egress *egress.Client,
) *Callbacks {
	c := &Callbacks{db: db, access: access, users: users, egress: egress}
	store.Dispatcher[int64, job, result]{
		TaskName: "sending callbacks",
		Claim:    c.claim,
		Lane:     func(j job) int64 { return j.ClientID },
		Do:       c.send,
		Record:   c.record,
	}.Start(db)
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
