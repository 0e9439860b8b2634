package topups

import (
	"context"
	"errors"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// A top-up that a fraud rule holds is pending. Its partner has paid, and its net waits in an account of the provider's: no wallet has heard of it.

var (
	errNotHeld           = models.Refuse(models.Conflict, "error.not_held")
	errUpstreamUnsure    = models.Refuse(models.Conflict, "error.upstream_unsure")
	errPaidBeforeRestore = models.Refuse(models.Conflict, "error.paid_before_restore")
)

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

// ReviewAll is Review of several top-ups. One that cannot be decided holds up no other.
func (t *Topups) ReviewAll(ctx context.Context, actor models.Actor, input ReviewAllInput) error {
	problems := input.check()
	if len(input.References) == 0 {
		problems.Add("held_topups", models.Refuse(models.Invalid, "error.no_holds"))
	}
	if err := errors.Join(actor.Require(models.WorkCases), problems.Err()); err != nil {
		return err
	}
	var first error
	for _, reference := range input.References {
		err := t.Review(ctx, actor, reference, input.ReviewInput)
		if first == nil {
			first = err
		}
	}
	return first
}

// Review releases a held top-up or refuses it.
func (t *Topups) Review(
	ctx context.Context,
	actor models.Actor,
	reference string,
	input ReviewInput,
) error {
	problems := input.check()
	if err := errors.Join(actor.Require(models.WorkCases), problems.Err()); err != nil {
		return err
	}
	topup, err := Find(t.db.Session(ctx), reference)
	if err != nil {
		return err
	}
	v := verdict{by: actor.Agent(), reason: input.Reason}
	if input.Verdict == models.ReleaseHold {
		if err := t.restores.RequireOpen(ctx); err != nil {
			return err
		}
		return t.db.Write(ctx, func(tx *store.Tx) error { return t.release(tx, topup, v) })
	}
	topup, err = t.refuseHeld(ctx, topup, v)
	if err == nil && topup.Status == models.TopupSucceeded {
		return errPaidBeforeRestore
	}
	return err
}

// release sends a top-up on its way. Its wallet is asked again, since it may have been frozen or filled meanwhile.
func (t *Topups) release(tx *store.Tx, topup models.Topup, v verdict) error {
	wallets, err := emoney.Hold(tx, topup.Customer) // before the accounts, as in a commit
	if err != nil {
		return err
	}
	h, err := t.lockTopup(tx, topup)
	if err != nil {
		return err
	}
	if !h.Held() || !tx.Now.Before(h.HeldUntil) {
		return errNotHeld
	}
	inactive, err := partners.QueueInactive(tx.NewBatch(), []int64{h.PartnerID}).Fetch()
	if err != nil {
		return err
	}
	if len(inactive) > 0 {
		return models.Refuse(models.Conflict, "error.release_suspended")
	}
	if h.AtUpstream() {
		return t.releaseToUpstream(tx, &h, v)
	}

	caps, err := emoney.CurrentCaps(tx.DB)
	if err != nil {
		return err
	}
	s := state{book: h.book, caps: caps}
	if refusal, refused := errors.AsType[*models.Error](
		s.checkWallet(wallets[h.Customer], models.Day(tx.Now), h.Net),
	); refused {
		v.status = models.TopupFailed
		v.refusal = refusal
		return t.settle(tx, &h, v)
	}
	return t.releaseAsPaid(tx, &h, v)
}

func (t *Topups) releaseToUpstream(tx *store.Tx, h *locked, v verdict) error {
	at, err := trustedUpstream(tx, h.Wallet)
	if err != nil {
		return err
	}
	if at.Paused { // it would fail at once
		return models.Refuse(models.Conflict, "error.release_paused")
	}
	if err := h.leaveHold(tx, v); err != nil {
		return err
	}
	if err := t.ledger.Save(tx, h.book); err != nil {
		return err
	}
	if err := tx.Run(`update topups set held_until = null where id = $1`, h.ID); err != nil {
		return err
	}
	return askNow(tx, h.Topup)
}

func (t *Topups) releaseAsPaid(tx *store.Tx, h *locked, v verdict) error {
	if err := h.leaveHold(tx, v); err != nil {
		return err
	}
	v.status = models.TopupSucceeded
	return t.settle(tx, h, v)
}

// leaveHold moves the net from the held account to the wallet's.
func (h *locked) leaveHold(tx *store.Tx, v verdict) error {
	err := h.book.Post(ledger.Cause{TopupID: h.ID},
		ledger.Line{Account: h.heldAccount, Amount: -h.Net},
		ledger.Line{Account: h.walletAccount, Amount: h.Net},
	)
	if err != nil {
		return err
	}
	h.book.Accounts[h.walletAccount].Turnover.Add(models.Day(tx.Now), h.Net)
	return audit.Record(
		tx,
		models.Event{
			Action:    models.TopupReleased,
			Actor:     v.by,
			Object:    h.Object(),
			PartnerID: h.PartnerID,
			Reason:    v.reason,
		},
	)
}

// refuseHeld fails a held top-up, and gives its money back. But if it was released and paid in the time that a restore has lost, it succeeds.
func (t *Topups) refuseHeld(
	ctx context.Context,
	topup models.Topup,
	v verdict,
) (models.Topup, error) {
	if !topup.Held() {
		return topup, errNotHeld
	}
	lost, err := t.lostOutcome(ctx, topup)
	if err != nil {
		return topup, err
	}
	var h locked
	err = t.db.Write(ctx, func(tx *store.Tx) (err error) {
		h, err = t.lockTopup(tx, topup)
		if err != nil {
			return err
		}
		if !h.Held() {
			return errNotHeld
		}
		if lost.State == wallet.Succeeded {
			h.WalletReference = models.Storable(lost.Reference, maxWalletReference)
			return t.releaseAsPaid(tx, &h, verdict{by: models.System, reason: textOf(lost)})
		}
		v.status = models.TopupFailed
		v.refusal = models.ErrSuspectedFraud
		return t.settle(tx, &h, v)
	})
	return h.Topup, err
}

// lostOutcome returns what became of any attempt at a held top-up that a restore has lost, or errUpstreamUnsure.
func (t *Topups) lostOutcome(ctx context.Context, topup models.Topup) (wallet.Outcome, error) {
	none := wallet.Outcome{State: wallet.NotFound}
	restore, err := t.restores.Last(ctx)
	if err != nil || !topup.AtUpstream() || !restore.MayHaveLost(topup.CreatedAt) {
		return none, err
	}
	to, err := t.routeOf(ctx, topup)
	if err != nil {
		return none, err
	}
	status := to.askStatus(ctx, transfer{Topup: topup})
	if err := t.note(ctx, topup, models.ViaInquiry, status); err != nil {
		return none, err
	}
	topup.HeldUntil = time.Time{} // it is judged as if it had been released
	if settled, _ := judge(topup, true, status); settled == "" && status.State != wallet.NotFound {
		return none, errUpstreamUnsure
	}
	return status, nil
}

// lapseHolds refuses the top-ups that nobody has decided in time, and gives their money back.
// One whose upstream must be asked first gets a transfer, so that a slow upstream holds up no other.
func (t *Topups) lapseHolds(ctx context.Context) error {
	restore, err := t.restores.Last(ctx)
	if err != nil {
		return err
	}
	due, err := store.All[models.Topup](t.db.Session(ctx).
		Where("held_until <= ? and not exists (select from transfers where topup_id = id)", t.db.Now()).
		Order("held_until").Limit(200))
	if err != nil {
		return err
	}
	var failures []error
	for _, topup := range due {
		if topup.AtUpstream() && restore.MayHaveLost(topup.CreatedAt) {
			err = t.db.Write(ctx, func(tx *store.Tx) error { return askNow(tx, topup) })
		} else {
			_, err = t.lapse(ctx, transfer{Topup: topup})
		}
		failures = append(failures, err)
	}
	return errors.Join(failures...)
}

// lapse refuses one held top-up if its time has run out.
func (t *Topups) lapse(ctx context.Context, tr transfer) (models.Topup, error) {
	if t.db.Now().Before(tr.HeldUntil) {
		return tr.Topup, nil
	}
	topup, err := t.refuseHeld(ctx, tr.Topup, verdict{by: models.System})
	if errors.Is(err, errNotHeld) ||
		errors.Is(err, errUpstreamUnsure) { // someone was quicker, or it is asked again
		return topup, nil
	}
	return topup, err
}
