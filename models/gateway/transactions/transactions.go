// Package transactions records forwarded calls that move money, and holds partners
// to their limits on them. The backend's books stay the truth.
//
// Calls are committed in groups, twice:
//
//	admit.go    stores a call before it is forwarded, in these steps:
//	decide.go   says whether it may go, by limits.go, with no I/O
//	update.go   stores what the backend then says, as an answer or in a later report
//	outcome.go  says what that makes of a transaction, with no I/O
//	rows.go     reads and writes the rows of both
//
// verify.go compares the rows with the audit log.
package transactions

import (
	"context"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Transactions is every forwarded transaction.
type Transactions struct {
	db       *store.DB
	screener Screener

	admissions *store.GroupQueue[admission, admitted]
	updates    *store.GroupQueue[update, struct{}]
	following  sync.WaitGroup // the writes whose callers have not waited for them
}

// New returns the transactions in db.
func New(db *store.DB) *Transactions {
	t := &Transactions{db: db}
	t.admissions = store.NewGroupQueue(t.commitAdmissions)
	t.updates = store.NewGroupQueue(t.commitUpdates)
	t.updates.Rest = 50 * time.Millisecond // they take the lock that admissions wait for
	return t
}

// Drain waits for what has been queued to be written.
func (t *Transactions) Drain() {
	t.admissions.Drain()
	t.following.Wait()
	t.updates.Drain()
}

// A Screener is the module that looks for fraud.
type Screener interface {
	// QueueScreen reads and locks all that is needed to judge some live payments.
	// The screen may be used once the batch has been sent.
	QueueScreen(batch *store.Batch, payments []models.ForwardedTransaction) (Screen, error)
}

// A Screen judges one group of payments, in their transaction, with no I/O.
type Screen interface {
	// Blocks reports whether a payment must not be forwarded.
	Blocks(payment models.ForwardedTransaction) bool

	// QueueSave writes what has been counted, and any alerts.
	QueueSave(batch *store.Batch)
}

// UseScreener plugs that module in. It comes before any other work.
func (t *Transactions) UseScreener(screener Screener) {
	t.screener = screener
}

const (
	// lockTimeout is how long a group waits for a lock before its clients are set apart.
	lockTimeout = 250 * time.Millisecond

	// commitTimeout outlasts every caller: a commit that is under way is better
	// finished than cut.
	commitTimeout = 10 * time.Second
)

// write runs one group's transaction.
func (t *Transactions) write(work func(*store.Batch) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), commitTimeout)
	defer cancel()
	return t.db.Write(ctx, func(tx *store.Tx) error {
		batch := tx.NewBatch()
		batch.UseKeyedPlans(lockTimeout)
		return work(batch)
	})
}
