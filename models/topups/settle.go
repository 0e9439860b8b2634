package topups

import (
	"context"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/ledger"
)

// settleSandbox gives the sandbox's pending top-ups the outcomes that their numbers call for, once they are due.
func (t *Topups) settleSandbox(ctx context.Context) error {
	var numbers []string
	for _, script := range models.SandboxNumbers {
		if script.Settles != "" {
			numbers = append(numbers, script.Number)
		}
	}
	due, err := store.All[models.Topup](t.db.Read(ctx).
		Where("status = 'pending' and mode = 'sandbox' and customer in ? and created_at <= ?", numbers, t.db.Now().Add(-models.SandboxDelay)).
		Order("created_at").Limit(200))
	for _, topup := range due {
		err = errors.Join(err, t.db.Write(ctx, func(tx *store.Tx) error { return t.settle(tx, topup, models.SandboxScript(topup.Customer).Settles) }))
	}
	return err
}

// settle ends a pending top-up, once among all nodes. Its gross has been held since it was ordered, and a failure gives all of it back.
func (t *Topups) settle(tx *store.Tx, topup models.Topup, outcome models.TopupStatus) error {
	client, err := store.One[models.Client](tx.Where("id = ?", topup.ClientID))
	if err != nil {
		return err
	}
	book, err := ledger.Lock(tx, client.PrefundAccount, client.FeeAccount, client.SourceAccount)
	if err != nil {
		return err
	}
	event := models.Event{Action: models.ToppedUp, Actor: models.System, Object: topup.Object(), PartnerID: topup.PartnerID, After: models.Facts{"amount": topup.Net.String(), "mode": string(topup.Mode)}}
	if outcome == models.TopupFailed {
		err := book.Post(ledger.Cause{TopupID: topup.ID},
			ledger.Line{Account: client.PrefundAccount, Amount: topup.Gross()},
			ledger.Line{Account: client.SourceAccount, Amount: -topup.Net},
			ledger.Line{Account: client.FeeAccount, Amount: -topup.Fee},
		)
		if err != nil {
			return err
		}
		prefund := book.Accounts[client.PrefundAccount]
		if day := models.Day(topup.CreatedAt); prefund.Turnover.Day == day {
			prefund.Turnover.Add(day, -topup.Net)
		}
		topup.Refusal, topup.BalanceAfter = models.ErrWalletRefused.Key, prefund.Balance
		event.Action, event.After["cause"], event.After["balance"] = models.TopupRefused, topup.Refusal, prefund.Balance.String()
	}
	settled := tx.Exec(`update topups set status = ?, refusal = ?, balance_after = ? where id = ? and status = 'pending'`, outcome, topup.Refusal, topup.BalanceAfter, topup.ID)
	if settled.Error != nil || settled.RowsAffected == 0 {
		return settled.Error
	}
	return errors.Join(t.ledger.Save(tx, book), moveTotals(tx, topup, outcome), audit.Record(tx, event))
}

// moveTotals counts a top-up that was pending under its outcome, on the day that it was ordered.
func moveTotals(tx *store.Tx, topup models.Topup, outcome models.TopupStatus) error {
	day := models.Day(topup.CreatedAt)
	return errors.Join(
		tx.Run(`insert into topup_days as d select $1::text::date, $2, status, $3, $4, sign, sign * $5::bigint, sign * $6::bigint from (values ('pending', -1), ($7, 1)) moves (status, sign)
			on conflict (day, client_id, status) do update set count = d.count + excluded.count, net = d.net + excluded.net, fee = d.fee + excluded.fee`,
			day, topup.ClientID, topup.PartnerID, topup.Mode, topup.Net, topup.Fee, outcome),
		tx.Run(`delete from topup_days where day = $1::text::date and client_id = $2 and count = 0`, day, topup.ClientID),
	)
}
