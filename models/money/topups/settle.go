package topups

import (
	"cmp"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// verdict is a top-up's next status, and who decided it.
type verdict struct {
	status  models.TopupStatus
	refusal *models.Error
	by      models.Agent
	reason  string
}

const updateSettled = `
	with settled as (delete from transfers where topup_id = $1)
	update topups
	set status = $2, refusal = $3, balance_after = $4, wallet_reference = $5, held_until = null,
		settled_at = case when $2 = 'refunded' then settled_at else $6 end,
		refunded_at = case when $2 = 'refunded' then $6::timestamptz end
	where id = $1`

// settle gives a top-up its next status, and queues its partner's callback. The
// gross has been held since the order, and all but a success gives it back.
func (t *Topups) settle(tx *store.Tx, l *lockedTopup, v verdict) error {
	before := l.Topup
	l.Status = v.status
	if v.status == models.TopupFailed {
		l.Refusal = cmp.Or(v.refusal, models.ErrWalletRefused).Key
	}
	if v.status != models.TopupSucceeded {
		if err := l.giveBack(); err != nil {
			return err
		}
	}
	l.HeldUntil = time.Time{}

	if err := l.queueCallback(tx); err != nil {
		return err
	}
	err := tx.Run(updateSettled,
		l.ID, l.Status, l.Refusal, l.BalanceAfter, l.WalletReference, tx.Now)
	if err != nil {
		return fmt.Errorf("storing the top-up's status: %w", err)
	}
	if err := t.ledger.Save(tx, l.book); err != nil {
		return err
	}
	if err := moveTotals(tx, before, l.Status); err != nil {
		return err
	}
	return audit.Record(tx, settlementEvent(l.Topup, before.Status, v))
}

// giveBack returns the gross to the partner, and takes the top-up off the
// limits.
func (l *lockedTopup) giveBack() error {
	holder := l.walletAccount
	if l.Held() {
		holder = l.heldAccount
	}
	err := l.book.Post(ledger.Cause{TopupID: l.ID},
		ledger.Line{Account: l.client.PrefundAccount, Amount: l.Gross()},
		ledger.Line{Account: holder, Amount: -l.Net},
		ledger.Line{Account: l.client.FeeAccount, Amount: -l.Fee},
	)
	if err != nil {
		return err
	}
	day := models.Day(l.CreatedAt)
	prefund := l.book.Accounts[l.client.PrefundAccount]
	prefund.Turnover.TakeBack(day, l.Net)
	l.book.Accounts[holder].Turnover.TakeBack(day, l.Net)
	l.BalanceAfter = prefund.Balance
	return nil
}

func (l *lockedTopup) queueCallback(tx *store.Tx) error {
	partner, err := partners.Find(tx.DB, l.PartnerID)
	if err != nil {
		return fmt.Errorf("finding the top-up's partner: %w", err)
	}
	if !l.client.Endpoint(partner.Dossier).On() {
		return nil
	}
	return callbacks.Announce(tx, callbackOf(l.Topup))
}

// moveTotals counts a top-up under its new status, on the day that it was
// ordered.
func moveTotals(tx *store.Tx, topup models.Topup, to models.TopupStatus) error {
	const move = `
		insert into topup_days as d
		select $1::text::date, $2, status, $3, $4, sign, sign * $5::bigint, sign * $6::bigint
		from (values ($7, -1), ($8, 1)) moves (status, sign)
		on conflict (day, client_id, status) do update
		set count = d.count + excluded.count,
			net = d.net + excluded.net,
			fee = d.fee + excluded.fee`
	day := models.Day(topup.CreatedAt)
	err := tx.Run(move,
		day, topup.ClientID, topup.PartnerID, topup.Mode, topup.Net, topup.Fee, topup.Status, to)
	if err != nil {
		return fmt.Errorf("moving the day's totals: %w", err)
	}
	const dropEmpty = `
		delete from topup_days where day = $1::text::date and client_id = $2 and count = 0`
	if err := tx.Run(dropEmpty, day, topup.ClientID); err != nil {
		return fmt.Errorf("dropping the day's empty totals: %w", err)
	}
	return nil
}

// settlementEvent describes a top-up that has just been settled.
func settlementEvent(topup models.Topup, from models.TopupStatus, v verdict) models.Event {
	before := models.Facts{"status": string(from)}
	after := models.Facts{
		"status": string(topup.Status),
		"amount": topup.Net.String(),
		"mode":   string(topup.Mode),
	}
	if topup.Status == models.TopupFailed {
		after["cause"] = topup.Refusal
	}
	if topup.Status != models.TopupSucceeded {
		before["balance"] = (topup.BalanceAfter - topup.Gross()).String()
		after["balance"] = topup.BalanceAfter.String()
		after["fee_charged"] = topup.Fee.String()
	}
	if topup.WalletReference != "" {
		after["wallet_reference"] = topup.WalletReference
	}
	return models.Event{
		Action:    statusActions[topup.Status],
		Actor:     v.by,
		Object:    topup.Object(),
		PartnerID: topup.PartnerID,
		Reason:    v.reason,
		Before:    before,
		After:     after,
	}
}
