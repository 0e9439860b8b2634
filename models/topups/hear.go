package topups

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/upstream"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// judge says what an upstream's word does to a top-up that has been sent that many times: a new status, an alarm, or neither.
// It asks only where the top-up stands, so the same word twice, or an old word late, moves no money.
func judge(topup models.Topup, sends int, said wallet.Outcome) (models.TopupStatus, models.AlarmKind) {
	pending, paid := topup.Status == models.TopupPending, topup.Status == models.TopupSucceeded
	switch {
	case topup.Held(), said.State == wallet.Pending, said.State == wallet.NotFound:
	case said.Amount != nil && *said.Amount != topup.Net, said.Customer != "" && said.Customer != topup.Customer:
		return "", models.OrderDiffers
	case said.State == wallet.Succeeded && pending:
		return models.TopupSucceeded, ""
	case said.State == wallet.Succeeded && !paid:
		return "", models.PaidAfterRefund
	case said.State == wallet.Refunded && paid:
		return models.TopupRefunded, ""
	case said.State == wallet.Failed && paid:
		return "", models.FailedAfterSuccess
	case pending && (said.State == wallet.Failed || said.State == wallet.Refunded || said.State == wallet.Refused && sends == 1):
		return models.TopupFailed, ""
	}
	return "", ""
}

// walletRefusal returns a refusal that a wallet may give, and nil for any other.
func walletRefusal(refusal *models.Error) *models.Error {
	if refusal == nil || !slices.ContainsFunc(models.WalletRefusals, func(known *models.Error) bool { return known.Is(refusal) }) {
		return nil
	}
	return refusal
}

// hear records what an upstream has said of a top-up, and acts on it.
func (t *Topups) hear(ctx context.Context, topup models.Topup, via models.Via, said wallet.Outcome) (models.Topup, error) {
	// They all queue for the upstream's account, and should do so here, where they hold no connection.
	select {
	case t.hearing <- struct{}{}:
		defer func() { <-t.hearing }()
	case <-ctx.Done():
		return topup, ctx.Err()
	}
	var h locked
	err := t.db.Write(ctx, func(tx *store.Tx) (err error) {
		if h, err = t.lockTopup(tx, topup); err != nil {
			return err
		}
		var sends int
		err = errors.Join(noteSaying(tx, topup.ID, via, said),
			tx.Raw(`update transfers set due_at = case when ? then due_at else ? end where topup_id = ? returning sends`,
				via == models.ViaWebhook, nextInquiry(topup, tx.Now), topup.ID).Scan(&sends).Error)
		switch status, alarm := judge(h.Topup, sends, said); {
		case err != nil:
		case status != "":
			h.WalletReference = cmp.Or(h.WalletReference, models.Storable(said.Reference, 64))
			return t.settle(tx, &h, verdict{status: status, refusal: walletRefusal(said.Refusal), by: models.System, reason: textOf(said)})
		case alarm != "":
			return t.raise(tx, h.Topup, alarm, textOf(said))
		}
		return err
	})
	return h.Topup, err
}

var stateWords = map[wallet.State]string{
	wallet.Pending: "Pending", wallet.Succeeded: "Succeeded", wallet.Refused: "Refused", wallet.Failed: "Failed", wallet.Refunded: "Refunded", wallet.NotFound: "Not found",
}

func textOf(said wallet.Outcome) string {
	return models.Storable(models.HideSecrets(cmp.Or(said.Said, stateWords[said.State])), 300)
}

// noteSaying keeps at most some dozens of different ones: an upstream that puts a serial number in each answer is asked for days.
func noteSaying(tx *store.Tx, topupID int64, via models.Via, said wallet.Outcome) error {
	return errors.Join(
		tx.Run(`insert into sayings values ($1, $2, $3, 1, $4, $4) on conflict (topup_id, via, text) do update set times = sayings.times + 1, last_at = $4`,
			topupID, via, textOf(said), tx.Now),
		tx.Run(`delete from sayings where topup_id = $1 and (via, text) in (select via, text from sayings where topup_id = $1 and via = 'inquiry' order by last_at desc offset 30)`, topupID),
	)
}

// HearWebhook verifies an upstream's webhook, and acts on it. Another event, or one about no top-up of ours there, is taken and ignored.
func (t *Topups) HearWebhook(ctx context.Context, webhook upstream.Webhook) error {
	notice, err := t.upstreams.Verify(ctx, webhook)
	if err != nil || notice.Reference == "" {
		return err
	}
	topup, err := Find(t.db.Read(ctx).Where("mode = 'live' and wallet = ?", webhook.Code), models.Storable(notice.Reference, 64))
	if errors.Is(err, models.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	if status, alarm := judge(topup, 0, notice.Outcome); topup.Status != models.TopupPending && status == "" && alarm == "" {
		// Most only confirm an answer, which is not worth the accounts' locks.
		return t.db.Write(ctx, func(tx *store.Tx) error { return noteSaying(tx, topup.ID, models.ViaWebhook, notice.Outcome) })
	}
	_, err = t.hear(ctx, topup, models.ViaWebhook, notice.Outcome)
	return err
}
