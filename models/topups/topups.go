// Package topups moves partners' money into customers' wallets.
//
// Most traffic comes from a few partners, so one balance is hot. Orders are therefore committed in groups:
// queue.go gathers whatever is waiting, commit.go locks and writes for all of it at once, and decide.go,
// which does no I/O, says what becomes of each order.
package topups

import (
	"context"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/ledger"
)

// Topups is every top-up, and the way to make another.
type Topups struct {
	db     *store.DB
	ledger *ledger.Ledger
	queue  *queue
}

// New returns the top-ups in db.
func New(db *store.DB, ledger *ledger.Ledger) *Topups {
	t := &Topups{db: db, ledger: ledger}
	t.queue = newQueue(t.commit)
	store.Schedule(db, time.Hour, t.sweep)
	db.Every(250*time.Millisecond, "settling sandbox top-ups", t.settleSandbox)
	return t
}

// Close waits for the orders that are being written.
func (t *Topups) Close() { t.queue.writers.Wait() }

// Order makes a top-up, or returns the one that the order repeats. A business refusal is a top-up too: a failed one.
// If ctx ends first, the result is models.ErrTimeout when nothing was stored, and a pending top-up when that is not known.
func (t *Topups) Order(ctx context.Context, caller models.Caller, order models.Order) (models.Topup, error) {
	return t.queue.submit(ctx, request{caller, order})
}

// Inquire says whether an order would succeed now, and what it would cost. It stores nothing.
func (t *Topups) Inquire(ctx context.Context, caller models.Caller, order models.Order) (quote models.Quote, err error) {
	err = t.db.Snapshot(ctx, func(tx *store.Tx) error {
		asked := request{caller, order}
		state, err := glance(tx, asked)
		if err != nil {
			return err
		}
		if !caller.Partner.Dossier.Terms.Hours.Contain(tx.Now) {
			return models.ErrOutsideHours
		}
		wallet := state.walletFor(asked)
		quote = models.Quote{Order: order, CustomerName: wallet.Name, MonthlyCap: state.caps[wallet.Tier].Monthly, Terms: caller.Partner.Dossier.Terms}
		return state.pay(asked, 0)
	})
	return quote, err
}

// Balance returns what the caller has left to spend.
func (t *Topups) Balance(ctx context.Context, caller models.Caller) (balance models.Money, err error) {
	if !caller.Partner.Dossier.Terms.Hours.Contain(t.db.Now()) {
		return 0, models.ErrOutsideHours
	}
	err = t.db.Read(ctx).Raw(`select balance from accounts where id = ?`, caller.Client.PrefundAccount).Scan(&balance).Error
	return balance, err
}
