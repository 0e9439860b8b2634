package topups

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// forward sends a new top-up to its upstream, and waits for the answer for as long as its caller does. The attempt goes on without them.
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

// tryStep runs a step within the transfer's lease. If it fails, the transfer falls due again.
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

// followUp does what a transfer that has fallen due is waiting for.
func (t *Topups) followUp(ctx context.Context, tr transfer) models.Topup {
	switch {
	case tr.Held():
		return t.tryStep(ctx, tr, t.lapse)
	case tr.Status != models.TopupPending:
		return t.tryStep(ctx, tr, t.recheck)
	}
	return t.tryStep(ctx, tr, t.resume)
}

// resume is advance for a top-up that was read from its row, which is first held against the log.
func (t *Topups) resume(ctx context.Context, tr transfer) (models.Topup, error) {
	pending, err := t.stillPending(ctx, tr.Topup)
	if err != nil || !pending {
		return tr.Topup, err
	}
	return t.advance(ctx, tr)
}

// advance asks after a pending top-up if the upstream may have it, and sends it if the upstream has not.
//
// "Not found" may mean that an attempt is still on its way, so it never refunds one that is unknown.
// The same reference is sent again, until it is time for finance to look.
func (t *Topups) advance(ctx context.Context, tr transfer) (models.Topup, error) {
	to, err := t.routeOf(ctx, tr.Topup)
	if err != nil {
		return tr.Topup, err
	}
	if to.halted {
		if err := t.stopClock(ctx, tr); err != nil {
			return tr.Topup, err
		}
	}

	unknown := tr.unknownAttempts() > 0
	if unknown || to.forgotten && (to.halted || tr.Attempts > 0) {
		status := to.askStatus(ctx, tr)
		mustWait := unknown && (to.halted || tr.triedFor(t.db.Now()) >= models.ResendFor)
		if status.State != wallet.NotFound || mustWait {
			return t.applyOutcome(ctx, tr, reply{Outcome: status, via: models.ViaInquiry})
		}
		if err := t.note(ctx, tr.Topup, models.ViaInquiry, status); err != nil {
			return tr.Topup, err
		}
		to.forgotten = false
	}

	// After a restore too, such an order fails: its partner may have been told so in the time that is lost.
	if to.halted {
		paused := wallet.Outcome{
			State:   wallet.Refused,
			Refusal: models.ErrWalletUnavailable,
			Said:    models.ErrUpstreamPaused.Key,
		}
		return t.applyOutcome(ctx, tr, reply{Outcome: paused, via: models.ViaOrder})
	}
	return t.send(ctx, to, tr)
}

// stopClock keeps a pause from using up the time in which an order is sent again. One that finance has been handed stays theirs.
func (t *Topups) stopClock(ctx context.Context, tr transfer) error {
	return t.db.Session(ctx).
		Exec(`update transfers set trying_since = null where topup_id = ? and trying_since > ?`,
			tr.ID, t.db.Now().Add(-models.ResendFor)).
		Error
}

// send makes one attempt, unless someone else has since the count was read.
func (t *Topups) send(ctx context.Context, to route, tr transfer) (models.Topup, error) {
	order := orderOf(tr.Topup)
	order.AttemptID = snap.NewExternalID()
	counted, err := t.countAttempt(ctx, &tr, order.AttemptID)
	if err != nil || !counted {
		return tr.Topup, err
	}
	outcome := call(ctx, to.wallet.TopUp, order)
	if err := t.recordAttempt(ctx, &tr, order.AttemptID, outcome); err != nil {
		return tr.Topup, err
	}

	if outcome.State == wallet.Unavailable && tr.triedFor(t.db.Now()) >= models.RetryFor {
		outcome.State = wallet.Refused
		outcome.Refusal = models.ErrWalletUnavailable
	}
	answer := reply{Outcome: outcome, via: models.ViaOrder}
	if outcome.State == wallet.Pending {
		answer.leastWait = to.Settings.StatusDelay()
	}
	if outcome.State != wallet.Refused || !to.forgotten {
		return t.applyOutcome(ctx, tr, answer)
	}

	// The refusal may be of a second payment, as of a wallet that the first has filled.
	status := to.askStatus(ctx, tr)
	if status.State == wallet.NotFound ||
		status.State == wallet.Failed && tr.unknownAttempts() == 0 {
		return t.applyOutcome(ctx, tr, answer)
	}
	if err := t.note(ctx, tr.Topup, models.ViaOrder, outcome); err != nil {
		return tr.Topup, err
	}
	return t.applyOutcome(ctx, tr, reply{Outcome: status, via: models.ViaInquiry})
}

// countAttempt puts an attempt on disk before it is made. It reports false if another step has got there first, or is still sending:
// anyone can send a notification, and an upstream may check for a repeat less carefully than it should.
func (t *Topups) countAttempt(ctx context.Context, tr *transfer, attemptID string) (bool, error) {
	now := t.db.Now()
	if tr.TryingSince.IsZero() {
		tr.TryingSince = now
	}
	if tr.unknownAttempts() == 0 {
		tr.AttemptID = attemptID
	}
	counted := t.db.Session(ctx).Exec(`
		update transfers set attempts = attempts + 1, trying_since = ?, attempt_id = ?, sending_until = ?
		where topup_id = ? and attempts = ? and (sending_until is null or sending_until <= ?)`,
		tr.TryingSince, tr.AttemptID, now.Add(transferLease), tr.ID, tr.Attempts, now)
	if counted.Error != nil {
		return false, fmt.Errorf("counting an attempt: %w", counted.Error)
	}
	tr.Attempts++
	return counted.RowsAffected > 0, nil
}

// recordAttempt stores that an attempt is over, and that it has paid nothing or what the upstream has taken it up as.
func (t *Topups) recordAttempt(
	ctx context.Context,
	tr *transfer,
	attemptID string,
	outcome wallet.Outcome,
) error {
	const ended = `update transfers set sending_until = null`
	db := t.db.Session(ctx)
	switch {
	case outcome.State == wallet.Succeeded: // which settles it, and that deletes the row
		return nil
	case outcome.State == wallet.Refused, outcome.State == wallet.Unavailable:
		tr.Unpaid++
		return db.Exec(ended+`, unpaid = unpaid + 1 where topup_id = ?`, tr.ID).Error
	case outcome.Reference != "" && tr.AttemptReference == "":
		reference := models.Storable(outcome.Reference, maxWalletReference)
		return db.Exec(
			ended+`, attempt_id = ?, attempt_reference = ? where topup_id = ?`,
			attemptID,
			reference,
			tr.ID,
		).Error
	}
	return db.Exec(ended+` where topup_id = ?`, tr.ID).Error
}

// recheck asks the upstream about a top-up that is settled, because something has cast doubt on it.
func (t *Topups) recheck(ctx context.Context, tr transfer) (models.Topup, error) {
	to, err := t.routeOf(ctx, tr.Topup)
	if err != nil {
		return tr.Topup, err
	}
	status := to.askStatus(ctx, tr)
	topup, err := t.applyOutcome(ctx, tr, reply{Outcome: status, via: models.ViaInquiry})
	if err != nil {
		return topup, err
	}
	askFor := models.ResendFor
	if to.forgotten && topup.Status == models.TopupFailed {
		askFor = models.RestoreDoubt // nothing else would tell finance that it was paid in the time that is lost
	}
	db := t.db.Session(ctx)
	if status.State == wallet.Pending && tr.triedFor(t.db.Now()) < askFor {
		return topup, db.Exec(
			`update transfers set trying_since = coalesce(trying_since, ?) where topup_id = ?`,
			t.db.Now(),
			tr.ID,
		).Error
	}
	return topup, db.Exec(`delete from transfers where topup_id = ?`, tr.ID).Error
}
