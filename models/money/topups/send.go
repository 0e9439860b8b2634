package topups

import (
	"context"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// advance asks after a pending top-up if the upstream may have it, and sends it
// if the upstream has not.
//
// "Not found" may mean that an attempt is still on its way, so it never refunds
// one that is unknown. The same reference is sent again, until it is time for
// finance to look.
func (t *Topups) advance(ctx context.Context, tr transfer) (models.Topup, error) {
	to, err := t.routeOf(ctx, tr.Topup)
	if err != nil {
		return models.Topup{}, err
	}
	if to.halted {
		if err := t.stopClock(ctx, tr); err != nil {
			return models.Topup{}, err
		}
	}

	unknown := tr.unknownAttempts() > 0
	askAboutLost := to.maybeLost && (to.halted || tr.Attempts > 0)
	if unknown || askAboutLost {
		status := to.askStatus(ctx, tr)
		mayNotResend := to.halted || tr.triedFor(t.db.Now()) >= models.ResendFor
		mustWait := unknown && mayNotResend
		if status.State != wallet.NotFound || mustWait {
			return t.applyOutcome(ctx, tr, reply{Outcome: status, via: models.ViaInquiry})
		}
		if err := t.recordReply(ctx, tr.Topup, models.ViaInquiry, status); err != nil {
			return models.Topup{}, err
		}
		to.maybeLost = false
	}

	// An order that cannot be sent fails, after a restore too: its partner may
	// have been told so in the time that is lost.
	if to.halted {
		paused := wallet.Outcome{
			State:   wallet.Refused,
			Refusal: models.ErrWalletUnavailable,
			Said:    errUpstreamPaused.Key,
		}
		return t.applyOutcome(ctx, tr, reply{Outcome: paused, via: models.ViaOrder})
	}
	return t.send(ctx, to, tr)
}

// stopClock keeps a pause from using up the time in which an order is sent
// again. One that finance has been handed stays theirs.
func (t *Topups) stopClock(ctx context.Context, tr transfer) error {
	const stop = `
		update transfers set trying_since = null where topup_id = ? and trying_since > ?`
	cutoff := t.db.Now().Add(-models.ResendFor)
	if err := t.db.Session(ctx).Exec(stop, tr.ID, cutoff).Error; err != nil {
		return fmt.Errorf("stopping a transfer's clock: %w", err)
	}
	return nil
}

// send makes one attempt, unless someone else has since the count was read.
func (t *Topups) send(ctx context.Context, to route, tr transfer) (models.Topup, error) {
	order := orderOf(tr.Topup)
	order.AttemptID = snap.NewExternalID()
	counted, err := t.countAttempt(ctx, &tr, order.AttemptID)
	if err != nil {
		return models.Topup{}, err
	}
	if !counted {
		return tr.Topup, nil
	}
	outcome := call(ctx, to.wallet.TopUp, order)
	if err := t.recordAttempt(ctx, &tr, order.AttemptID, outcome); err != nil {
		return models.Topup{}, fmt.Errorf("recording an attempt: %w", err)
	}

	if outcome.State == wallet.Unavailable && tr.triedFor(t.db.Now()) >= retryFor {
		outcome.State = wallet.Refused
		outcome.Refusal = models.ErrWalletUnavailable
	}
	answer := reply{Outcome: outcome, via: models.ViaOrder}
	if outcome.State == wallet.Pending {
		answer.minWait = to.Settings.StatusDelay()
	}
	if outcome.State == wallet.Refused && to.maybeLost {
		return t.confirmRefusal(ctx, to, tr, answer)
	}
	return t.applyOutcome(ctx, tr, answer)
}

// countAttempt puts an attempt on disk before it is made. It reports false if
// another step has got there first, or is still sending: anyone can send a
// notification, and an upstream may check for a repeat less carefully than it
// should.
func (t *Topups) countAttempt(ctx context.Context, tr *transfer, attemptID string) (bool, error) {
	now := t.db.Now()
	if tr.TryingSince.IsZero() {
		tr.TryingSince = now
	}
	if tr.unknownAttempts() == 0 {
		tr.AttemptID = attemptID
	}
	counted := t.db.Session(ctx).Exec(`
		update transfers
		set attempts = attempts + 1, trying_since = ?, attempt_id = ?, sending_until = ?
		where topup_id = ? and attempts = ? and (sending_until is null or sending_until <= ?)`,
		tr.TryingSince, tr.AttemptID, now.Add(transferLease), tr.ID, tr.Attempts, now)
	if counted.Error != nil {
		return false, fmt.Errorf("counting an attempt: %w", counted.Error)
	}
	tr.Attempts++
	return counted.RowsAffected > 0, nil
}

// recordAttempt stores that an attempt is over. With it goes that the attempt
// paid nothing, or the reference under which the upstream has taken it.
func (t *Topups) recordAttempt(
	ctx context.Context,
	tr *transfer,
	attemptID string,
	outcome wallet.Outcome,
) error {
	const (
		ended  = `update transfers set sending_until = null`
		unpaid = ended + `, unpaid = unpaid + 1 where topup_id = ?`
		taken  = ended + `, attempt_id = ?, attempt_reference = ? where topup_id = ?`
	)
	db := t.db.Session(ctx)
	switch {
	case outcome.State == wallet.Succeeded: // settling it deletes the row
		return nil
	case outcome.State == wallet.Refused, outcome.State == wallet.Unavailable:
		tr.Unpaid++
		return db.Exec(unpaid, tr.ID).Error
	case outcome.Reference != "" && tr.AttemptReference == "":
		reference := models.Storable(outcome.Reference, maxWalletReference)
		return db.Exec(taken, attemptID, reference, tr.ID).Error
	}
	return db.Exec(ended+` where topup_id = ?`, tr.ID).Error
}

// confirmRefusal asks for the status before it believes a refusal that follows
// a restore. The refusal may be of a second payment, as of a wallet that the
// first has filled.
func (t *Topups) confirmRefusal(
	ctx context.Context,
	to route,
	tr transfer,
	refusal reply,
) (models.Topup, error) {
	status := to.askStatus(ctx, tr)
	surelyFailed := status.State == wallet.Failed && tr.unknownAttempts() == 0
	if status.State == wallet.NotFound || surelyFailed {
		return t.applyOutcome(ctx, tr, refusal)
	}
	if err := t.recordReply(ctx, tr.Topup, models.ViaOrder, refusal.Outcome); err != nil {
		return models.Topup{}, err
	}
	return t.applyOutcome(ctx, tr, reply{Outcome: status, via: models.ViaInquiry})
}

// errUpstreamPaused stands in for the words of an upstream that was not called.
var errUpstreamPaused = models.Refuse(models.Unavailable, "trouble.paused")

// retryFor is how long an order that an upstream has certainly not taken up
// is sent again. After that it fails.
const retryFor = 2 * time.Minute
