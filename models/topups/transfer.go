package topups

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/upstream"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// A transfer is a top-up that is pending at an upstream. Its row commits with the hold on the gross, and is due once the
// order's own attempt must be over. So whatever becomes of that attempt, or of this node, some node will ask the upstream.
type transfer struct {
	models.Topup
	Sends int
}

const (
	transferLease     = 2*upstream.Patience + 4*time.Second // an inquiry, and then the order again
	inquiriesInFlight = 16                                  // for one upstream, on one node
)

var insertTransfers = store.NewInsert("transfers",
	store.Col("topup_id", "bigint", func(t models.Topup) int64 { return t.ID }),
	store.Col("wallet", "text", func(t models.Topup) string { return t.Wallet }),
	store.Col("due_at", "timestamptz", func(t models.Topup) time.Time { return t.CreatedAt.Add(transferLease) }),
)

// nextInquiry backs off with the top-up's age.
func nextInquiry(topup models.Topup, now time.Time) time.Time {
	return now.Add(min(max(now.Sub(topup.CreatedAt)/2, time.Second), 5*time.Minute))
}

// forward sends a new top-up to its upstream, and waits for the answer for as long as its caller does. The attempt goes on without them.
func (t *Topups) forward(ctx context.Context, topup models.Topup) models.Topup {
	answered := make(chan models.Topup, 1)
	t.forwarding.Go(func() {
		attempt, cancel := context.WithTimeout(context.WithoutCancel(ctx), transferLease)
		defer cancel()
		answered <- t.orStillPending(attempt, topup, func() (models.Topup, error) { return t.send(attempt, transfer{Topup: topup}) })
	})
	select {
	case topup = <-answered:
	case <-ctx.Done():
	}
	return topup
}

func (t *Topups) orStillPending(ctx context.Context, topup models.Topup, work func() (models.Topup, error)) models.Topup {
	settled, err := work()
	if err == nil {
		return settled
	}
	if ctx.Err() == nil {
		t.db.Log.ErrorContext(ctx, "a top-up is left pending", "reference", topup.Reference, "cause", err.Error())
	}
	return topup
}

// send orders a top-up at its upstream, unless someone else has since the count was read. The count is on disk first:
// a refusal gives money back only if no other request can have been paid.
func (t *Topups) send(ctx context.Context, tr transfer) (models.Topup, error) {
	holder, err := t.upstreams.Wallet(ctx, tr.Wallet)
	if err != nil {
		return tr.Topup, err
	}
	counted := t.db.Read(ctx).Exec(`update transfers set sends = sends + 1 where topup_id = ? and sends = ?`, tr.ID, tr.Sends)
	if counted.Error != nil || counted.RowsAffected == 0 {
		return tr.Topup, counted.Error
	}
	return t.hear(ctx, tr.Topup, models.ViaOrder, call(ctx, holder.TopUp, tr.Topup))
}

// call turns every way of not answering into an outcome that is pending.
func call(ctx context.Context, method func(context.Context, wallet.Order) (wallet.Outcome, error), topup models.Topup) (outcome wallet.Outcome) {
	ctx, cancel := context.WithTimeout(ctx, upstream.Patience)
	defer cancel()
	defer func() {
		if cause := recover(); cause != nil {
			outcome = wallet.Outcome{Said: fmt.Sprint("panic: ", cause)}
		}
	}()
	outcome, err := method(ctx, wallet.Order{Reference: topup.Reference, Customer: topup.Customer, Amount: topup.Net})
	if err != nil {
		return wallet.Outcome{Said: err.Error()}
	}
	return outcome
}

var upstreamColumns = store.Columns[models.Upstream]("upstreams")

// claimTransfers leases those that are due, a bounded number for each upstream.
func (t *Topups) claimTransfers(tx *store.Tx, busy map[string]int) (claimed []transfer, err error) {
	waited, err := store.All[models.Upstream](tx.Select(upstreamColumns).Where("exists (select from transfers where wallet = code and due_at <= ?)", tx.Now))
	for _, at := range waited {
		if room := inquiriesInFlight - busy[at.Code]; room > 0 && t.upstreams.Reaches(at) {
			var due []transfer
			err = errors.Join(err, tx.Raw(`with leased as (
					update transfers set due_at = ? where topup_id = any(array(
						select topup_id from transfers where wallet = ? and due_at <= ? order by due_at limit ? for update skip locked
					)) returning topup_id, sends
				) select `+columns+`, sends from leased join topups on id = topup_id`, tx.Now.Add(transferLease), at.Code, tx.Now, room).Scan(&due).Error)
			claimed = append(claimed, due...)
		}
	}
	return claimed, err
}

// inquire asks what became of a transfer. "Not found" may mean that the order is still on its way, so it never refunds:
// the same reference is sent again, until it is time for finance to look.
func (t *Topups) inquire(ctx context.Context, tr transfer) models.Topup {
	ctx, cancel := context.WithTimeout(ctx, transferLease)
	defer cancel()
	return t.orStillPending(ctx, tr.Topup, func() (models.Topup, error) {
		if pending, err := t.stillPending(ctx, tr.Topup); !pending {
			return tr.Topup, err
		}
		if tr.Sends == 0 { // as after a hold: there is nothing to ask after yet
			return t.send(ctx, tr)
		}
		holder, err := t.upstreams.Wallet(ctx, tr.Wallet)
		if err != nil {
			return tr.Topup, err
		}
		outcome := call(ctx, holder.Status, tr.Topup)
		if outcome.State == wallet.NotFound && t.db.Now().Sub(tr.CreatedAt) < models.ResendFor {
			if err := t.db.Write(ctx, func(tx *store.Tx) error { return noteSaying(tx, tr.ID, models.ViaInquiry, outcome) }); err != nil {
				return tr.Topup, err
			}
			return t.send(ctx, tr)
		}
		return t.hear(ctx, tr.Topup, models.ViaInquiry, outcome)
	})
}

// inquireOfUpstream is service 37 for a wallet that another system holds.
func (t *Topups) inquireOfUpstream(ctx context.Context, order models.Order) (string, error) {
	holder, err := t.upstreams.Wallet(ctx, order.Wallet)
	if err != nil {
		return "", err
	}
	name, err := holder.Inquire(ctx, wallet.Order{Reference: newReference(t.db.Now()), Customer: order.Customer, Amount: order.Net})
	if refusal, _ := errors.AsType[*models.Error](err); walletRefusal(refusal) != nil {
		return "", refusal
	}
	if err != nil {
		return "", errors.Join(models.ErrTimeout, fmt.Errorf("asking %s: %s", order.Wallet, err.Error()))
	}
	return name, nil
}
