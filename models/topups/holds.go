package topups

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/emoney"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/ledger"
	"github.com/gerbang-snap/gerbang/models/partners"
)

// A top-up that a fraud rule holds is pending. Its partner has paid, and its net waits in an account of the provider's: no wallet has heard of it.

var errNotHeld = models.Refuse(models.Conflict, "error.not_held")

// ReviewAll is Review of each top-up in the field held_topups. One that cannot be decided holds up no other.
func (t *Topups) ReviewAll(ctx context.Context, actor models.Actor, form models.Form) error {
	var problems models.Problems
	if readVerdict(&problems, form); form["held_topups"] == "" {
		problems.Add("held_topups", models.Refuse(models.Invalid, "error.no_holds"))
	}
	first := errors.Join(actor.Require(models.WorkCases), problems.Err())
	if first != nil {
		return first
	}
	for reference := range strings.SplitSeq(form["held_topups"], ",") {
		first = cmp.Or(first, t.Review(ctx, actor, reference, form))
	}
	return first
}

func readVerdict(problems *models.Problems, form models.Form) (decided, reason string) {
	return models.Read(problems, "verdict", form["verdict"], models.OneOf(models.HoldVerdicts)), models.Read(problems, "reason", form["reason"], models.ParseReason)
}

// Review releases a held top-up or refuses it, as the fields verdict and reason say.
func (t *Topups) Review(ctx context.Context, actor models.Actor, reference string, form models.Form) error {
	var problems models.Problems
	decided, reason := readVerdict(&problems, form)
	if err := errors.Join(actor.Require(models.WorkCases), problems.Err()); err != nil {
		return err
	}
	return t.db.Write(ctx, func(tx *store.Tx) error {
		topup, err := Find(tx.DB, reference)
		if err != nil {
			return err
		}
		s := state{now: tx.Now}
		var walletsErr error
		s.wallets, walletsErr = emoney.Hold(tx, topup.Customer) // before the accounts, as in a commit
		h, err := t.lockTopup(tx, topup)
		switch err = errors.Join(walletsErr, err); {
		case err != nil:
			return err
		case !h.Held():
			return errNotHeld
		case decided != models.HoldVerdicts[0]:
			return t.settle(tx, &h, verdict{status: models.TopupFailed, refusal: models.ErrSuspectedFraud, by: actor.Agent(), reason: reason})
		case !tx.Now.Before(h.HeldUntil):
			return errNotHeld
		}
		return t.release(tx, &s, &h, verdict{by: actor.Agent(), reason: reason})
	})
}

// release sends a top-up on its way. Its wallet is asked again, since it may have been frozen or filled meanwhile.
func (t *Topups) release(tx *store.Tx, s *state, h *locked, v verdict) (err error) {
	inactive, inactiveErr := partners.Inactive(tx, []int64{h.PartnerID})
	s.caps, err = emoney.CurrentCaps(tx.DB)
	if err := errors.Join(inactiveErr, err); err != nil {
		return err
	}
	if len(inactive) > 0 {
		return models.Refuse(models.Conflict, "error.release_suspended")
	}
	if s.book = h.book; !h.AtUpstream() {
		if v.refusal, _ = errors.AsType[*models.Error](s.checkWallet(s.wallets[h.Customer], models.Day(tx.Now), h.Net)); v.refusal != nil {
			v.status = models.TopupFailed
			return t.settle(tx, h, v)
		}
	}
	err = errors.Join(
		h.book.Post(ledger.Cause{TopupID: h.ID}, ledger.Line{Account: ledger.HeldAccount, Amount: -h.Net}, ledger.Line{Account: h.walletAccount, Amount: h.Net}),
		audit.Record(tx, models.Event{Action: models.TopupReleased, Actor: v.by, Object: h.Object(), PartnerID: h.PartnerID, Reason: v.reason}),
	)
	h.book.Accounts[h.walletAccount].Turnover.Add(models.Day(tx.Now), h.Net)
	if v.status = models.TopupSucceeded; err != nil {
		return err
	}
	if !h.AtUpstream() {
		return t.settle(tx, h, v)
	}
	return errors.Join(t.ledger.Save(tx, h.book), tx.Run(`with released as (update topups set held_until = null where id = $1)
		insert into transfers (topup_id, wallet, due_at) values ($1, $2, $3)`, h.ID, h.Wallet, tx.Now))
}

// lapseHolds refuses the top-ups that nobody has decided in time, and gives their money back.
func (t *Topups) lapseHolds(ctx context.Context) error {
	due, err := store.All[models.Topup](t.db.Read(ctx).Where("held_until <= ?", t.db.Now()).Order("held_until").Limit(200))
	for _, topup := range due {
		err = errors.Join(err, t.db.Write(ctx, func(tx *store.Tx) error {
			h, err := t.lockTopup(tx, topup)
			if err != nil || !h.Held() {
				return err
			}
			return t.settle(tx, &h, verdict{status: models.TopupFailed, refusal: models.ErrSuspectedFraud, by: models.System})
		}))
	}
	return err
}
