package topups

import (
	"context"
	"errors"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// A top-up that a fraud rule holds is pending. Its partner has paid, and its
// net waits in an account of the provider's. No wallet has been sent it.

var (
	errNotHeld           = models.Refuse(models.Conflict, "error.not_held")
	errUpstreamUnsure    = models.Refuse(models.Conflict, "error.upstream_unsure")
	errPaidBeforeRestore = models.Refuse(models.Conflict, "error.paid_before_restore")
)

const releaseFailed = "error.release_failed"

// ReviewInput decides a held top-up.
type ReviewInput struct {
	Verdict models.HoldVerdict
	Reason  string
}

// check normalises the input, and returns what is wrong with it.
func (in *ReviewInput) check() models.Problems {
	var problems models.Problems
	in.Verdict = models.Choice(&problems, "verdict", in.Verdict, models.HoldVerdicts)
	in.Reason = models.Read(&problems, "reason", in.Reason, models.ParseReason)
	return problems
}

// ReviewAllInput decides several held top-ups alike.
type ReviewAllInput struct {
	ReviewInput

	References []string
}

// ReviewAll is Review of several top-ups. One that cannot be decided holds up
// no other.
func (t *Topups) ReviewAll(ctx context.Context, actor models.Actor, input ReviewAllInput) error {
	if err := actor.Require(models.WorkCases); err != nil {
		return err
	}
	problems := input.check()
	if len(input.References) == 0 {
		problems.Add("held_topups", models.Refuse(models.Invalid, "error.no_holds"))
	}
	if err := problems.Err(); err != nil {
		return err
	}
	var first error
	var failed []error // each is named, since its money has gone back
	for _, reference := range input.References {
		err := t.Review(ctx, actor, reference, input.ReviewInput)
		if refusal, ok := errors.AsType[*models.Error](err); ok && refusal.Key == releaseFailed {
			failed = append(failed, err)
		} else if first == nil {
			first = err
		}
	}
	return errors.Join(first, errors.Join(failed...))
}

// Review releases a held top-up or refuses it.
func (t *Topups) Review(
	ctx context.Context,
	actor models.Actor,
	reference string,
	input ReviewInput,
) error {
	if err := actor.Require(models.WorkCases); err != nil {
		return err
	}
	if err := input.check().Err(); err != nil {
		return err
	}
	topup, err := findByReference(t.db.Session(ctx), reference)
	if err != nil {
		return err
	}
	v := verdict{by: actor.Agent(), reason: input.Reason}
	if input.Verdict == models.ReleaseHold {
		if err := t.restores.RequireOpen(ctx); err != nil {
			return err
		}
		return t.releaseHeld(ctx, topup, v)
	}
	topup, err = t.refuseHeld(ctx, topup, v)
	if err != nil {
		return err
	}
	if topup.Status == models.TopupSucceeded {
		return errPaidBeforeRestore
	}
	return nil
}

// releaseHeld commits a release, and then reports it as an error if the wallet has
// refused the top-up.
func (t *Topups) releaseHeld(ctx context.Context, topup models.Topup, v verdict) error {
	var after models.Topup
	err := t.db.Write(ctx, func(tx *store.Tx) (err error) {
		if err := t.release(tx, topup, v); err != nil {
			return err
		}
		after, err = findByReference(tx.DB, topup.Reference)
		return err
	})
	if err != nil {
		return err
	}
	if after.Status == models.TopupFailed {
		return models.Refuse(models.Conflict, releaseFailed).With("Reference", topup.Reference)
	}
	return nil
}

// release sends a top-up on its way. Its wallet is asked again, since it may
// have been frozen or filled meanwhile.
func (t *Topups) release(tx *store.Tx, topup models.Topup, v verdict) error {
	wallets, err := emoney.LockByNumber(tx, topup.Customer) // before the accounts, as in a commit
	if err != nil {
		return fmt.Errorf("holding the top-up's wallet: %w", err)
	}
	locked, err := t.lockTopup(tx, topup)
	if err != nil {
		return err
	}
	if !locked.Held() || !tx.Now.Before(locked.HeldUntil) {
		return errNotHeld
	}
	inactive, err := partners.QueueInactive(tx.NewBatch(), []int64{locked.PartnerID}).Fetch()
	if err != nil {
		return fmt.Errorf("reading the partner's status: %w", err)
	}
	if len(inactive) > 0 {
		return models.Refuse(models.Conflict, "error.release_suspended")
	}
	if locked.AtUpstream() {
		return t.releaseToUpstream(tx, locked, v)
	}

	caps, err := emoney.CurrentCaps(tx.DB)
	if err != nil {
		return fmt.Errorf("reading the wallet caps: %w", err)
	}
	s := state{book: locked.book, caps: caps}
	err = s.checkWallet(wallets[locked.Customer], models.Day(tx.Now), locked.Net)
	if refusal, refused := errors.AsType[*models.Error](err); refused {
		v.status = models.TopupFailed
		v.refusal = refusal
		return t.settle(tx, locked, v)
	}
	return t.releaseAsPaid(tx, locked, v)
}

func (t *Topups) releaseToUpstream(tx *store.Tx, l *lockedTopup, v verdict) error {
	at, err := trustedUpstream(tx, l.Wallet)
	if err != nil {
		return err
	}
	if at.Paused { // the top-up would fail at once
		return models.Refuse(models.Conflict, "error.release_paused")
	}
	if err := l.leaveHold(tx, v); err != nil {
		return err
	}
	if err := t.ledger.Save(tx, l.book); err != nil {
		return err
	}
	if err := tx.Run(`update topups set held_until = null where id = $1`, l.ID); err != nil {
		return fmt.Errorf("ending the hold: %w", err)
	}
	return askNow(tx, l.Topup)
}

func (t *Topups) releaseAsPaid(tx *store.Tx, l *lockedTopup, v verdict) error {
	if err := l.leaveHold(tx, v); err != nil {
		return err
	}
	v.status = models.TopupSucceeded
	return t.settle(tx, l, v)
}

// leaveHold moves the net from the held account to the wallet's.
func (l *lockedTopup) leaveHold(tx *store.Tx, v verdict) error {
	err := l.book.Post(ledger.Cause{TopupID: l.ID},
		ledger.Line{Account: l.heldAccount, Amount: -l.Net},
		ledger.Line{Account: l.walletAccount, Amount: l.Net},
	)
	if err != nil {
		return err
	}
	l.book.Accounts[l.walletAccount].Turnover.Add(models.Day(tx.Now), l.Net)
	return audit.Record(tx, models.Event{
		Action:    models.TopupReleased,
		Actor:     v.by,
		Object:    l.Object(),
		PartnerID: l.PartnerID,
		Reason:    v.reason,
	})
}
