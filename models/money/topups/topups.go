// Package topups moves partners' money into customers' wallets.
//
// Most traffic comes from a few partners, so one balance is hot. Orders are therefore committed in groups:
// queue.go gathers whatever is waiting, load.go locks and commit.go writes for all of it at once, and decide.go,
// which does no I/O, says what becomes of each order. One for an upstream is then pending: send.go sends it
// and asks after it, hear.go judges what the upstream says, and settle.go carries that out.
// One that a fraud rule holds waits in holds.go first.
package topups

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/clamd"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Topups is every top-up, and the way to make another.
type Topups struct {
	db        *store.DB
	log       *audit.Log
	vault     *vault.Vault
	scanner   clamd.Scanner
	users     *users.Users
	approvals *approvals.Approvals
	restores  *restores.Restores
	ledger    *ledger.Ledger
	upstreams *upstream.Upstreams
	fraud     *fraud.Fraud

	caps     *store.Recent[models.WalletCaps]
	queue    *queue
	lookups  store.Batcher[name, models.Topup]
	speeds   speeds
	notified notificationRates
	flushing sync.Mutex // so that no Flush returns while another still has its work

	forwarding sync.WaitGroup
	hearing    chan struct{} // a place for each transaction that acts on an upstream's word
}

// Needs is what top-ups stand on.
type Needs struct {
	Log       *audit.Log
	Vault     *vault.Vault
	Scanner   clamd.Scanner
	Users     *users.Users
	Approvals *approvals.Approvals
	Restores  *restores.Restores
	Ledger    *ledger.Ledger
	Upstreams *upstream.Upstreams
	Fraud     *fraud.Fraud
}

// New returns the top-ups in db.
func New(db *store.DB, needs Needs) *Topups {
	t := &Topups{
		db:        db,
		log:       needs.Log,
		vault:     needs.Vault,
		scanner:   needs.Scanner,
		users:     needs.Users,
		approvals: needs.Approvals,
		restores:  needs.Restores,
		ledger:    needs.Ledger,
		upstreams: needs.Upstreams,
		fraud:     needs.Fraud,
		speeds:    speeds{counts: map[speedStep]int64{}},
		hearing:   make(chan struct{}, 3),
	}
	t.approvals.Register(models.ChangeSettlement, approvals.Effect{Apply: t.applySettlement})
	t.caps = store.NewRecent(db, emoney.CurrentCaps)
	t.queue = newQueue(t.commit)
	t.lookups.Do = t.lookUpAll
	db.Every(250*time.Millisecond, "settling sandbox top-ups", t.settleSandbox)
	db.Every(time.Second, "refusing the held top-ups that nobody has decided", t.lapseHolds)
	db.Every(2*time.Second, "adding up top-ups", t.Flush)
	store.Dispatcher[string, transfer, models.Topup]{
		What:   "asking upstreams",
		Claim:  t.claimTransfers,
		Lane:   func(tr transfer) string { return tr.Wallet },
		Do:     t.followUp,
		Record: func(*store.Tx, []models.Topup) error { return nil }, // each has been, under its accounts' locks
	}.Start(db)
	return t
}

// Close waits for the orders that are being written, or sent to an upstream.
func (t *Topups) Close() {
	t.queue.writers.Wait()
	t.forwarding.Wait()
}

// Order makes a top-up, or returns the one that the order repeats. A business refusal is a top-up too: a failed one.
// If ctx ends before the order is known to be stored, the error is models.ErrTimeout. A pending top-up is always a stored one.
func (t *Topups) Order(
	ctx context.Context,
	caller models.Caller,
	order models.Order,
) (models.Topup, error) {
	began := time.Now()
	result := t.queue.submit(ctx, request{caller: caller, order: order})
	topup := result.topup
	if result.made && topup.Status == models.TopupPending && topup.AtUpstream() && !topup.Held() {
		topup = t.forward(ctx, topup)
	}
	if caller.Client.Mode == models.Live {
		t.speeds.count(caller.Partner.ID, t.db.Now(), time.Since(began))
	}
	return topup, result.err
}

// Inquire says whether an order would succeed now, and what it would cost. It stores nothing.
func (t *Topups) Inquire(
	ctx context.Context,
	caller models.Caller,
	order models.Order,
) (quote models.Quote, err error) {
	asked := request{caller: caller, order: order}
	err = t.db.Snapshot(ctx, func(tx *store.Tx) error {
		state, err := t.glance(tx, asked)
		if err != nil {
			return err
		}
		if err := state.admit(asked); err != nil {
			return err
		}
		wallet := state.walletFor(asked)
		quote = models.Quote{
			Order:        asked.pending().Order,
			CustomerName: wallet.Name,
			MonthlyCap:   state.caps[wallet.Tier].Monthly,
			Terms:        caller.Partner.Dossier.Terms,
		}
		return state.pay(asked, &models.Topup{})
	})
	if err == nil && asked.pending().AtUpstream() {
		quote.CustomerName, err = t.inquireOfUpstream(ctx, quote.Order)
		quote.CustomerName = cmp.Or(quote.CustomerName, "-") // which SDKs cannot do without
	}
	return quote, err
}

// Balance returns what the caller has left to spend.
func (t *Topups) Balance(
	ctx context.Context,
	caller models.Caller,
) (balance models.Money, err error) {
	if !caller.Partner.Dossier.Terms.Hours.Contain(t.db.Now()) {
		return 0, models.ErrOutsideHours
	}
	err = t.db.Session(ctx).
		Raw(`select balance from accounts where id = ?`, caller.Client.PrefundAccount).
		Scan(&balance).
		Error
	return balance, err
}
