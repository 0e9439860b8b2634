package topups

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// maxWalletReference is how much is kept of an upstream's own reference.
const (
	maxWalletReference = 64  // how much is kept of an upstream's own reference
	maxReplyText       = 300 // and of what it said
)

// reply is something that an upstream has said of a top-up.
type reply struct {
	wallet.Outcome
	via     models.Via
	minWait time.Duration // before the top-up's status is asked for
}

// applyOutcome records what an upstream has said of a top-up, and acts on it.
// It returns the top-up as it then stands.
func (t *Topups) applyOutcome(ctx context.Context, tr transfer, said reply) (models.Topup, error) {
	// The replies for one client queue for its balance, and should do so here,
	// where they hold no connection.
	select {
	case t.applying <- struct{}{}:
		defer func() { <-t.applying }()
	case <-ctx.Done():
		return models.Topup{}, ctx.Err()
	}
	var locked *lockedTopup
	err := t.db.Write(ctx, func(tx *store.Tx) (err error) {
		locked, err = t.lockTopup(tx, tr.Topup)
		if err != nil {
			return err
		}
		if err := saveReply(tx, tr.ID, said.via, said.Outcome); err != nil {
			return err
		}
		mayBePaid, err := reschedule(tx, tr, said)
		if err != nil {
			return err
		}
		status, alarm := judge(locked.Topup, mayBePaid, said.Outcome)
		if alarm != "" {
			return t.raiseAlarm(tx, locked.Topup, alarm, textOf(said.Outcome))
		}
		if status == "" {
			return nil
		}
		reference := models.Storable(said.Reference, maxWalletReference)
		locked.WalletReference = cmp.Or(locked.WalletReference, reference, tr.AttemptReference)
		return t.settle(tx, locked, verdict{
			status:  status,
			refusal: walletRefusal(said.Refusal),
			by:      models.System,
			reason:  textOf(said.Outcome),
		})
	})
	if err != nil {
		return models.Topup{}, err
	}
	return locked.Topup, nil
}

// recordReply records what an upstream has said, and does not act on it.
func (t *Topups) recordReply(
	ctx context.Context,
	topup models.Topup,
	via models.Via,
	said wallet.Outcome,
) error {
	return t.db.Write(ctx, func(tx *store.Tx) error {
		return saveReply(tx, topup.ID, via, said)
	})
}

// saveReply counts a reply under its text. It keeps only the latest 30 texts of
// inquiries, since an upstream that puts a serial number in each answer may be
// asked for days.
func saveReply(tx *store.Tx, topupID int64, via models.Via, said wallet.Outcome) error {
	const count = `
		insert into sayings values ($1, $2, $3, 1, $4, $4)
		on conflict (topup_id, via, text) do update set times = sayings.times + 1, last_at = $4`
	if err := tx.Run(count, topupID, via, textOf(said), tx.Now); err != nil {
		return fmt.Errorf("recording an upstream's reply: %w", err)
	}
	const trim = `
		delete from sayings where topup_id = $1 and (via, text) in (
			select via, text from sayings where topup_id = $1 and via = 'inquiry'
			order by last_at desc offset 30
		)`
	if err := tx.Run(trim, topupID); err != nil {
		return fmt.Errorf("dropping an upstream's old replies: %w", err)
	}
	return nil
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
	text := cmp.Or(said.Said, stateWords[said.State])
	return models.Storable(models.HideSecrets(text), maxReplyText)
}

// reschedule ends a step's lease, and reports whether any attempt may have been
// paid. It locks the transfer, so no attempt can begin meanwhile. A webhook is
// no step, and a transfer that a notification has made due stays so.
func reschedule(tx *store.Tx, tr transfer, said reply) (bool, error) {
	const update = `
		update transfers set due_at = case when $1 or due_at <= $2 then due_at else $3 end
		where topup_id = $4 returning attempts > unpaid`
	mayBePaid := true // with no transfer, nothing rules it out
	read := func(scan store.Scan) error { return scan(&mayBePaid) }
	next := tx.Now.Add(max(tr.backoff(tx.Now), said.minWait))
	err := tx.Each(read, update, said.via == models.ViaWebhook, tx.Now, next, tr.ID)
	if err != nil {
		return false, fmt.Errorf("rescheduling a transfer: %w", err)
	}
	return mayBePaid, nil
}

// judge says what an upstream's reply does to a top-up: a new status, an alarm,
// or neither.
//
// A refusal is of one attempt, so it fails the top-up only if no other may have
// been paid. judge looks only at the top-up's present status, so the same reply
// twice, or an old one late, moves no money.
func judge(
	topup models.Topup,
	mayBePaid bool,
	said wallet.Outcome,
) (models.TopupStatus, models.AlarmKind) {
	inconclusive := said.State == wallet.Pending ||
		said.State == wallet.NotFound ||
		said.State == wallet.Unavailable
	if topup.Held() || inconclusive {
		return "", ""
	}
	otherAmount := said.Amount != nil && *said.Amount != topup.Net
	otherCustomer := said.Customer != "" && said.Customer != topup.Customer
	if otherAmount || otherCustomer {
		return "", models.OrderDiffers
	}

	switch topup.Status {
	case models.TopupPending:
		if said.State == wallet.Succeeded {
			return models.TopupSucceeded, ""
		}
		surelyRefused := said.State == wallet.Refused && !mayBePaid
		if said.State == wallet.Failed || said.State == wallet.Refunded || surelyRefused {
			return models.TopupFailed, ""
		}
	case models.TopupSucceeded:
		if said.State == wallet.Refunded {
			return models.TopupRefunded, ""
		}
		if said.State == wallet.Failed {
			return "", models.FailedAfterSuccess
		}
	default: // the partner has its money back
		if said.State == wallet.Succeeded {
			return "", models.PaidAfterRefund
		}
	}
	return "", ""
}

// walletRefusal returns a refusal that a wallet may give, and nil for any
// other.
func walletRefusal(refusal *models.Error) *models.Error {
	if refusal == nil {
		return nil
	}
	if refusal.Is(models.ErrSuspectedFraud) {
		return models.ErrWalletFraud // it was not one of the provider's own rules
	}
	for _, known := range WalletRefusals {
		if known.Is(refusal) {
			return refusal
		}
	}
	return nil
}

// WalletRefusals is those that a wallet can give for an order. The others are
// about the partner, which no wallet knows.
var WalletRefusals = []*models.Error{
	models.ErrBelowMinimum,
	models.ErrAboveMaximum,
	models.ErrUnknownCustomer,
	models.ErrWalletFrozen,
	models.ErrWalletDormant,
	models.ErrWalletClosed,
	models.ErrWalletFull,
	models.ErrWalletMonthly,
	models.ErrWalletRefused,
	models.ErrWalletUnavailable,
	models.ErrWalletFraud,
}
