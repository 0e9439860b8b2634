package topups

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// expireHolds refuses the top-ups that nobody has decided in time, and gives
// their money back. One that fails holds up no other. One whose upstream must
// be asked first gets a transfer, so that a slow upstream holds up none either.
func (t *Topups) expireHolds(ctx context.Context) error {
	restore, err := t.restores.Last(ctx)
	if err != nil {
		return fmt.Errorf("reading the last restore: %w", err)
	}
	query := t.db.Session(ctx).
		Where("held_until <= ?", t.db.Now()).
		Where("not exists (select from transfers where topup_id = id)").
		Order("held_until").
		Limit(200)
	due, err := store.All[models.Topup](query)
	if err != nil {
		return fmt.Errorf("finding the holds that have expired: %w", err)
	}
	var failures []error
	for _, topup := range due {
		if topup.AtUpstream() && restore.MayHaveLost(topup.CreatedAt) {
			err = t.db.Write(ctx, func(tx *store.Tx) error { return askNow(tx, topup) })
		} else {
			_, err = t.expireHold(ctx, transfer{Topup: topup})
		}
		failures = append(failures, err)
	}
	return errors.Join(failures...)
}

// expireHold refuses one held top-up if its time has run out.
func (t *Topups) expireHold(ctx context.Context, tr transfer) (models.Topup, error) {
	if t.db.Now().Before(tr.HeldUntil) {
		return tr.Topup, nil
	}
	topup, err := t.refuseHeld(ctx, tr.Topup, verdict{by: models.System})
	// Someone else was quicker, or the upstream will be asked again.
	if errors.Is(err, errNotHeld) || errors.Is(err, errUpstreamUnsure) {
		return tr.Topup, nil
	}
	return topup, err
}

// refuseHeld fails a held top-up, and gives its money back. But if it was
// released and paid in the time that a restore has lost, it succeeds.
func (t *Topups) refuseHeld(
	ctx context.Context,
	topup models.Topup,
	v verdict,
) (models.Topup, error) {
	if !topup.Held() {
		return models.Topup{}, errNotHeld
	}
	lost, err := t.lostOutcome(ctx, topup)
	if err != nil {
		return models.Topup{}, err
	}
	var locked *lockedTopup
	err = t.db.Write(ctx, func(tx *store.Tx) (err error) {
		locked, err = t.lockTopup(tx, topup)
		if err != nil {
			return err
		}
		if !locked.Held() {
			return errNotHeld
		}
		if lost.State == wallet.Succeeded {
			locked.WalletReference = models.Storable(lost.Reference, maxWalletReference)
			return t.releaseAsPaid(tx, locked, verdict{by: models.System, reason: textOf(lost)})
		}
		v.status = models.TopupFailed
		v.refusal = models.ErrSuspectedFraud
		return t.settle(tx, locked, v)
	})
	if err != nil {
		return models.Topup{}, err
	}
	return locked.Topup, nil
}

// lostOutcome returns what became of any attempt at a held top-up that a
// restore has lost, or errUpstreamUnsure.
func (t *Topups) lostOutcome(ctx context.Context, topup models.Topup) (wallet.Outcome, error) {
	restore, err := t.restores.Last(ctx)
	if err != nil {
		return wallet.Outcome{}, fmt.Errorf("reading the last restore: %w", err)
	}
	if !topup.AtUpstream() || !restore.MayHaveLost(topup.CreatedAt) {
		return wallet.Outcome{State: wallet.NotFound}, nil
	}
	to, err := t.routeOf(ctx, topup)
	if err != nil {
		return wallet.Outcome{}, err
	}
	status := to.askStatus(ctx, transfer{Topup: topup})
	if err := t.recordReply(ctx, topup, models.ViaInquiry, status); err != nil {
		return wallet.Outcome{}, err
	}
	topup.HeldUntil = time.Time{} // it is judged as if it had been released
	settled, _ := judge(topup, true, status)
	if settled == "" && status.State != wallet.NotFound {
		return wallet.Outcome{}, errUpstreamUnsure
	}
	return status, nil
}
