package topups

import (
	"context"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

const (
	transferLease     = 2*upstream.Timeout + 4*time.Second // a step makes at most two calls
	inquiriesInFlight = 16                                 // for one upstream, on one node
)

// A transfer is a top-up that an upstream is to be asked about, nearly always
// because it is pending there. Its row commits with the hold on the gross, and
// is due once the order's own attempt must be over. So whatever becomes of that
// attempt, or of this node, some node will ask the upstream.
type transfer struct {
	models.Topup

	// An attempt is counted before it is made, and counted as unpaid only on
	// the upstream's word. So one that a crash cuts short stays unknown.
	Attempts, Unpaid int
	TryingSince      time.Time

	// What service 39 can find the order by, beside its reference.
	AttemptID, AttemptReference string
}

// unknownAttempts counts the attempts that the upstream may have paid.
func (tr transfer) unknownAttempts() int { return tr.Attempts - tr.Unpaid }

// triedFor returns how long Gerbang has been sending the order. Holds and
// pauses do not count.
func (tr transfer) triedFor(now time.Time) time.Duration {
	if tr.TryingSince.IsZero() {
		return 0
	}
	return now.Sub(tr.TryingSince)
}

// backoff returns how long to wait before the next step: half of the time so
// far, from a second to five minutes.
func (tr transfer) backoff(now time.Time) time.Duration {
	age := tr.triedFor(now)
	if tr.TryingSince.IsZero() {
		age = now.Sub(tr.CreatedAt)
	}
	return min(max(age/2, time.Second), 5*time.Minute)
}

// forward sends a new top-up to its upstream, and waits for the answer for as
// long as its caller does. The attempt goes on without them.
func (t *Topups) forward(ctx context.Context, topup models.Topup) models.Topup {
	answered := make(chan models.Topup, 1)
	t.forwarding.Go(func() {
		answered <- t.tryStep(context.WithoutCancel(ctx), transfer{Topup: topup}, t.advance)
	})
	select {
	case topup = <-answered:
	case <-ctx.Done():
	}
	return topup
}

// A step takes a transfer further, and returns its top-up as it then stands.
type step func(context.Context, transfer) (models.Topup, error)

// tryStep runs a step within the transfer's lease. If it fails, the transfer
// falls due again.
func (t *Topups) tryStep(ctx context.Context, tr transfer, run step) models.Topup {
	ctx, cancel := context.WithTimeout(ctx, transferLease)
	defer cancel()
	topup, err := run(ctx, tr)
	if err == nil {
		return topup
	}
	if ctx.Err() == nil {
		t.db.ReportItem(ctx, "settling a top-up at its upstream", err, "reference", tr.Reference)
	}
	return tr.Topup
}

var upstreamColumns = store.Columns[models.Upstream]("upstreams")

var leaseTransfers = `
	with leased as (
		update transfers set due_at = ? where topup_id = any(array(
			select topup_id from transfers where wallet = ? and due_at <= ?
			order by due_at limit ? for update skip locked
		))
		returning topup_id, attempts, unpaid, trying_since, attempt_id, attempt_reference
	)
	select ` + columns + `, attempts, unpaid, trying_since, attempt_id, attempt_reference
	from leased join topups on id = topup_id`

// claimTransfers leases the transfers that are due, a bounded number for each
// upstream. The dispatcher hands each to followUp.
func (t *Topups) claimTransfers(tx *store.Tx, busy map[string]int) ([]transfer, error) {
	const hasWork = "exists (select from transfers where wallet = code and due_at <= ?)"
	upstreams, err := store.All[models.Upstream](tx.Select(upstreamColumns).Where(hasWork, tx.Now))
	if err != nil {
		return nil, fmt.Errorf("finding the upstreams with work: %w", err)
	}
	leaseEnds := tx.Now.Add(transferLease)
	var claimed []transfer
	for _, at := range upstreams {
		room := inquiriesInFlight - busy[at.Code]
		if room <= 0 || !t.upstreams.CanCall(at) {
			continue
		}
		var due []transfer
		err := tx.Raw(leaseTransfers, leaseEnds, at.Code, tx.Now, room).Scan(&due).Error
		if err != nil {
			return nil, fmt.Errorf("leasing the transfers of %s: %w", at.Code, err)
		}
		claimed = append(claimed, due...)
	}
	return claimed, nil
}

// followUp does what a transfer that has fallen due is waiting for.
func (t *Topups) followUp(ctx context.Context, tr transfer) models.Topup {
	switch {
	case tr.Held():
		return t.tryStep(ctx, tr, t.expireHold)
	case tr.Status != models.TopupPending:
		return t.tryStep(ctx, tr, t.recheck)
	}
	return t.tryStep(ctx, tr, t.resume)
}

// resume is advance for a top-up that was read from its row, which it first
// verifies against the audit log.
func (t *Topups) resume(ctx context.Context, tr transfer) (models.Topup, error) {
	pending, err := t.stillPending(ctx, tr.Topup)
	if err != nil || !pending {
		return tr.Topup, err
	}
	return t.advance(ctx, tr)
}

// recheck asks the upstream about a top-up that is settled, because something
// has cast doubt on it.
func (t *Topups) recheck(ctx context.Context, tr transfer) (models.Topup, error) {
	to, err := t.routeOf(ctx, tr.Topup)
	if err != nil {
		return models.Topup{}, err
	}
	status := to.askStatus(ctx, tr)
	topup, err := t.applyOutcome(ctx, tr, reply{Outcome: status, via: models.ViaInquiry})
	if err != nil {
		return models.Topup{}, err
	}
	askFor := models.ResendFor
	if to.maybeLost && topup.Status == models.TopupFailed {
		// Nothing else would tell finance that it was paid in the time that is
		// lost.
		askFor = models.LostOrderWindow
	}

	const keepAsking = `
		update transfers set trying_since = coalesce(trying_since, ?) where topup_id = ?`
	db := t.db.Session(ctx)
	if status.State == wallet.Pending && tr.triedFor(t.db.Now()) < askFor {
		err = db.Exec(keepAsking, t.db.Now(), tr.ID).Error
	} else {
		err = db.Exec(`delete from transfers where topup_id = ?`, tr.ID).Error
	}
	if err != nil {
		return models.Topup{}, fmt.Errorf("updating a rechecked transfer: %w", err)
	}
	return topup, nil
}

// askNow makes a top-up's transfer due, and gives it one if it has none.
func askNow(tx *store.Tx, topup models.Topup) error {
	const makeDue = `
		insert into transfers (topup_id, wallet, due_at) values ($1, $2, $3)
		on conflict (topup_id) do update set due_at = least(transfers.due_at, $3)`
	if err := tx.Run(makeDue, topup.ID, topup.Wallet, tx.Now); err != nil {
		return fmt.Errorf("making a transfer due: %w", err)
	}
	return nil
}
