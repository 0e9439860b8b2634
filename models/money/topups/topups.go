// Package topups moves partners' money into customers' wallets.
//
// Most traffic comes from a few partners, so one balance is hot. Orders are
// therefore committed in groups. An order goes through these files:
//
//	order.go    puts it in a store.GroupQueue, and waits for its result
//	commit.go   runs the group's transaction, in three steps:
//	load.go     locks and reads what the orders need
//	decide.go   says what becomes of each order, with no I/O
//	save.go     writes the results
//
// A top-up for an upstream is then pending, and goes on through these:
//
//	transfer.go  starts its first attempt, and follows it up when it is due
//	send.go      sends it, or asks for its status
//	route.go     calls the upstream
//	outcome.go   judges the reply, as it does one that comes to webhook.go
//	lock.go      locks the top-up's accounts
//	verify.go    compares its row with the audit log
//	settle.go    stores its final status, and queues its partner's callback
//
// A top-up that a fraud rule holds waits first, for holds.go to release it or
// holds_refuse.go to refuse it. settle_by_hand.go and sandbox.go settle those
// that no upstream does. inquire.go, status_lookup.go and status.go answer partners'
// inquiries, elsewhere.go finds the orders that another system has answered, and
// callbacks.go writes the bodies of callbacks. The console reads list.go,
// totals.go, trend.go, speeds.go, stuck.go and alarms.go.
package topups

import (
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/replays"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/money/walletpolicy"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/clamd"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// maxApplying is how many transactions may act on upstreams' replies at once.
const maxApplying = 3

// Topups is every top-up, and the way to make another.
type Topups struct {
	db        *store.DB
	log       *audit.Log
	vault     *vault.Vault
	scanner   clamd.Scanner
	users     *users.Users
	approvals *approvals.Approvals
	replays   *replays.Replays
	restores  *restores.Restores
	ledger    *ledger.Ledger
	upstreams *upstream.Upstreams
	fraud     *fraud.Fraud

	caps     *store.CachedSetting[models.WalletCaps]
	policy   *store.CachedSetting[models.WalletPolicy]
	queue    *store.GroupQueue[request, orderResult]
	lookups  store.Batcher[lookup, lookupResult]
	speeds   speeds
	notified notificationRates
	flushing sync.Mutex // so that no Flush returns while another still has its work

	forwarding sync.WaitGroup
	applying   chan struct{} // a semaphore of maxApplying
}

// Dependencies is what top-ups stand on.
type Dependencies struct {
	Log       *audit.Log
	Vault     *vault.Vault
	Scanner   clamd.Scanner
	Users     *users.Users
	Approvals *approvals.Approvals
	Replays   *replays.Replays
	Restores  *restores.Restores
	Ledger    *ledger.Ledger
	Upstreams *upstream.Upstreams
	Fraud     *fraud.Fraud
}

// New returns the top-ups in db.
func New(db *store.DB, deps Dependencies) *Topups {
	t := &Topups{
		db:        db,
		log:       deps.Log,
		vault:     deps.Vault,
		scanner:   deps.Scanner,
		users:     deps.Users,
		approvals: deps.Approvals,
		replays:   deps.Replays,
		restores:  deps.Restores,
		ledger:    deps.Ledger,
		upstreams: deps.Upstreams,
		fraud:     deps.Fraud,
		caps:      store.NewCachedSetting(db, emoney.CurrentCaps),
		policy:    store.NewCachedSetting(db, walletpolicy.Current),
		speeds:    speeds{counts: map[speedStep]int64{}},
		applying:  make(chan struct{}, maxApplying),
	}
	t.queue = store.NewGroupQueue(t.commit)
	t.lookups.Do = t.lookUpAll
	t.approvals.Register(models.ChangeSettlement, approvals.Effect{Apply: t.applySettlement})

	db.Every(250*time.Millisecond, "settling sandbox top-ups", t.settleSandbox)
	db.Every(time.Second, "refusing the held top-ups that nobody has decided", t.expireHolds)
	db.Every(2*time.Second, "adding up top-ups", t.Flush)
	store.Dispatcher[string, transfer, models.Topup]{
		TaskName: "asking upstreams",
		Claim:    t.claimTransfers,
		Lane:     func(tr transfer) string { return tr.Wallet },
		Do:       t.followUp,
		// followUp has recorded each result, under its accounts' locks.
		Record: func(*store.Tx, []models.Topup) error { return nil },
	}.Start(db)
	return t
}

// Close waits for the orders that are being written, or sent to an upstream.
func (t *Topups) Close() {
	t.queue.Drain()
	t.forwarding.Wait()
}
