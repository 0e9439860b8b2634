package topups

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// maxWalletReference is how much is kept of an upstream's own reference.
const maxWalletReference = 64

// reply is something that an upstream has said of a top-up.
type reply struct {
	wallet.Outcome
	via       models.Via
	leastWait time.Duration // before the top-up is asked after
}

// judge says what an upstream's word does to a top-up: a new status, an alarm, or neither.
// A refusal speaks of one attempt, so it fails the top-up only if no other may have been paid.
// It asks only where the top-up stands, so the same word twice, or an old word late, moves no money.
func judge(
	topup models.Topup,
	mayBePaid bool,
	said wallet.Outcome,
) (models.TopupStatus, models.AlarmKind) {
	pending, paid := topup.Status == models.TopupPending, topup.Status == models.TopupSucceeded
	switch {
	case topup.Held(),
		said.State == wallet.Pending,
		said.State == wallet.NotFound,
		said.State == wallet.Unavailable:
	case said.Amount != nil && *said.Amount != topup.Net,
		said.Customer != "" && said.Customer != topup.Customer:
		return "", models.OrderDiffers
	case said.State == wallet.Succeeded && pending:
		return models.TopupSucceeded, ""
	case said.State == wallet.Succeeded && !paid:
		return "", models.PaidAfterRefund
	case said.State == wallet.Refunded && paid:
		return models.TopupRefunded, ""
	case said.State == wallet.Failed && paid:
		return "", models.FailedAfterSuccess
	case pending && (said.State == wallet.Failed || said.State == wallet.Refunded || said.State == wallet.Refused && !mayBePaid):
		return models.TopupFailed, ""
	}
	return "", ""
}

// walletRefusal returns a refusal that a wallet may give, and nil for any other.
func walletRefusal(refusal *models.Error) *models.Error {
	if refusal != nil && refusal.Is(models.ErrSuspectedFraud) {
		return models.ErrWalletFraud // it was not one of the provider's own rules
	}
	if refusal == nil ||
		!slices.ContainsFunc(
			models.WalletRefusals,
			func(known *models.Error) bool { return known.Is(refusal) },
		) {
		return nil
	}
	return refusal
}

// applyOutcome records what an upstream has said of a top-up, and acts on it.
func (t *Topups) applyOutcome(ctx context.Context, tr transfer, said reply) (models.Topup, error) {
	// Those of one client queue for its balance, and should do so here, where they hold no connection.
	select {
	case t.hearing <- struct{}{}:
		defer func() { <-t.hearing }()
	case <-ctx.Done():
		return tr.Topup, ctx.Err()
	}
	var h locked
	err := t.db.Write(ctx, func(tx *store.Tx) (err error) {
		h, err = t.lockTopup(tx, tr.Topup)
		if err != nil {
			return err
		}
		if err := noteSaying(tx, tr.ID, said.via, said.Outcome); err != nil {
			return err
		}
		mayBePaid, err := reschedule(tx, tr, said)
		if err != nil {
			return err
		}
		status, alarm := judge(h.Topup, mayBePaid, said.Outcome)
		if alarm != "" {
			return t.raise(tx, h.Topup, alarm, textOf(said.Outcome))
		}
		if status == "" {
			return nil
		}
		h.WalletReference = cmp.Or(
			h.WalletReference,
			models.Storable(said.Reference, maxWalletReference),
			tr.AttemptReference,
		)
		return t.settle(
			tx,
			&h,
			verdict{
				status:  status,
				refusal: walletRefusal(said.Refusal),
				by:      models.System,
				reason:  textOf(said.Outcome),
			},
		)
	})
	return h.Topup, err
}

// reschedule ends a step's lease, and reports whether any attempt may have been paid. It locks the transfer, so no attempt can begin meanwhile.
// A webhook is no step, and a transfer that a notification has made due stays so.
func reschedule(tx *store.Tx, tr transfer, said reply) (mayBePaid bool, err error) {
	mayBePaid = true
	next := tx.Now.Add(max(tr.backoff(tx.Now), said.leastWait))
	err = tx.Each(func(scan store.Scan) error { return scan(&mayBePaid) },
		`update transfers set due_at = case when $1 or due_at <= $2 then due_at else $3 end
		where topup_id = $4 returning attempts > unpaid`,
		said.via == models.ViaWebhook, tx.Now, next, tr.ID)
	return mayBePaid, err
}

// note records what an upstream has said, and does not act on it.
func (t *Topups) note(
	ctx context.Context,
	topup models.Topup,
	via models.Via,
	said wallet.Outcome,
) error {
	return t.db.Write(ctx, func(tx *store.Tx) error { return noteSaying(tx, topup.ID, via, said) })
}

var stateWords = map[wallet.State]string{
	wallet.Pending:     "Pending",
	wallet.Succeeded:   "Succeeded",
	wallet.Refused:     "Refused",
	wallet.Failed:      "Failed",
	wallet.Refunded:    "Refunded",
	wallet.NotFound:    "Not found",
	wallet.Unavailable: "Unavailable",
}

func textOf(said wallet.Outcome) string {
	return models.Storable(models.HideSecrets(cmp.Or(said.Said, stateWords[said.State])), 300)
}

// noteSaying keeps at most some dozens of different ones: an upstream that puts a serial number in each answer is asked for days.
func noteSaying(tx *store.Tx, topupID int64, via models.Via, said wallet.Outcome) error {
	return errors.Join(
		tx.Run(
			`insert into sayings values ($1, $2, $3, 1, $4, $4) on conflict (topup_id, via, text) do update set times = sayings.times + 1, last_at = $4`,
			topupID,
			via,
			textOf(said),
			tx.Now,
		),
		tx.Run(
			`delete from sayings where topup_id = $1 and (via, text) in (select via, text from sayings where topup_id = $1 and via = 'inquiry' order by last_at desc offset 30)`,
			topupID,
		),
	)
}
