package balances

import (
	"context"
	"errors"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// LowOnFunds returns the live clients of active partners that are below their alert, or could not pay for their largest top-up, the poorest first.
func (b *Balances) LowOnFunds(ctx context.Context, actor models.Actor) ([]models.Client, error) {
	return store.All[models.Client](
		b.db.Session(ctx).Table("clients").Select("clients.*, balance, p.name as partner_name").
			Joins("join accounts on accounts.id = prefund_account").
			Joins("join partners p on p.id = clients.partner_id and p.status = ?", models.PartnerActive).
			Joins("join dossiers d on d.partner_id = p.id and d.version = p.version").
			Where("mode = ? and balance < greatest(low_balance, (content#>'{terms,max_amount}')::bigint + (content#>'{terms,fee}')::bigint)", models.Live).
			Scopes(store.Visible(actor, models.ViewMoney, "p.id")).
			Order("balance").Limit(store.PageSize),
	)
}

// LowBalanceInput is the balance below which a partner's people are mailed.
type LowBalanceInput struct {
	models.Input

	Threshold models.Money // zero for never
}

// SetLowBalance says below what a partner's people are mailed.
func (b *Balances) SetLowBalance(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input LowBalanceInput,
) error {
	problems := input.Problems()
	threshold := models.Validate(&problems, "low_balance", input.Threshold, models.CheckMoney)
	allowed := actor.RequireFor(models.SetLowBalance, partnerID)
	if err := errors.Join(allowed, problems.Err()); err != nil {
		return err
	}
	return b.db.Write(ctx, func(tx *store.Tx) error {
		client, err := findClient(tx.DB, partnerID, models.Live)
		if err != nil || threshold == client.LowBalance {
			return err
		}
		return errors.Join(
			tx.Run(
				`update clients set low_balance = $1, low_told = false, low_told_at = null where id = $2`,
				threshold,
				client.ID,
			),
			audit.Record(tx, models.Event{
				Action:    actionLowBalanceSet,
				Actor:     actor.Agent(),
				Object:    client.Object(),
				PartnerID: partnerID,
				Before: models.Facts{
					"low_balance": client.LowBalance.String(),
				},
				After: models.Facts{"low_balance": threshold.String()},
			}),
		)
	})
}

// warnOfLowBalances mails once each time that a balance falls below its alert, but at most hourly: refunds can make it hover there.
func (b *Balances) warnOfLowBalances(ctx context.Context) error {
	return b.db.Write(ctx, func(tx *store.Tx) error {
		var crossed []models.Client
		err := tx.Raw(`with crossed as (
				update clients c set low_told = not low_told, low_told_at = case when low_told then low_told_at else @now end from accounts a
				where a.id = c.prefund_account and low_balance > 0 and low_told <> (balance < low_balance) and (low_told or coalesce(low_told_at <= @quiet, true))
				returning c.*, balance
			) select * from crossed where low_told`, map[string]any{"now": tx.Now, "quiet": tx.Now.Add(-time.Hour)}).Scan(&crossed).Error
		for _, client := range crossed {
			partner, findErr := partners.Find(tx.DB, client.PartnerID)
			if err = errors.Join(err, findErr); partner.Status == models.PartnerActive {
				err = errors.Join(
					err,
					b.users.Tell(tx, partner, models.ViewMoney, mail.LowBalance, map[string]string{
						"Balance": client.Balance.String(), "Threshold": client.LowBalance.String(),
					}),
				)
			}
		}
		return err
	})
}
