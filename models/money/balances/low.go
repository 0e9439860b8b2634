package balances

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/walletpolicy"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// LowOnFunds returns the live clients of active partners that are below their
// alert, or could not pay for their largest top-up, the poorest first.
func (b *Balances) LowOnFunds(ctx context.Context, actor models.Actor) ([]models.Client, error) {
	const largestGross = `(content#>'{terms,max_amount}')::bigint +
		(content#>'{terms,fee}')::bigint`
	return store.All[models.Client](b.db.Session(ctx).
		Table("clients").
		Select("clients.*, balance, p.name as partner_name").
		Joins("join accounts on accounts.id = prefund_account").
		Joins("join partners p on p.id = clients.partner_id").
		Joins("join dossiers d on d.partner_id = p.id and d.version = p.version").
		Where("p.status = ? and mode = ? and client_name = ''", models.PartnerActive, models.Live).
		Where("balance < greatest(low_balance, " + largestGross + ")").
		Scopes(store.Visible(actor, models.ViewMoney, "p.id")).
		Order("balance").
		Limit(store.PageSize))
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
	if err := actor.RequireFor(models.SetLowBalance, partnerID); err != nil {
		return err
	}
	problems := input.Problems()
	threshold := models.Validate(&problems, "low_balance", input.Threshold, models.CheckMoney)
	if err := problems.Err(); err != nil {
		return err
	}
	return b.db.Write(ctx, func(tx *store.Tx) error {
		if err := walletpolicy.Require(tx.DB, models.FeatureTopups); err != nil {
			return err
		}
		client, err := findClient(tx.DB, holderOf(partnerID))
		if err != nil || threshold == client.LowBalance {
			return err
		}
		const update = `
			update clients set low_balance = $1, low_told = false, low_told_at = null
			where id = $2`
		if err := tx.Run(update, threshold, client.ID); err != nil {
			return fmt.Errorf("storing the low balance: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action:    actionLowBalanceSet,
			Actor:     actor.Agent(),
			Object:    client.Object(),
			PartnerID: partnerID,
			Before:    models.Facts{"low_balance": client.LowBalance.String()},
			After:     models.Facts{"low_balance": threshold.String()},
		})
	})
}

// markCrossed marks the clients whose balances have crossed their alerts,
// either way, and returns those that have fallen.
const markCrossed = `
	with crossed as (
		update clients c
		set low_told = not low_told,
			low_told_at = case when low_told then low_told_at else @now end
		from accounts a
		where a.id = c.prefund_account and low_balance > 0
			and low_told <> (balance < low_balance)
			and (low_told or coalesce(low_told_at <= @quiet, true))
		returning c.*, balance
	)
	select * from crossed where low_told`

// warnOfLowBalances mails once each time that a balance falls below its alert,
// but at most hourly: refunds can make it hover there.
func (b *Balances) warnOfLowBalances(ctx context.Context) error {
	return b.db.Write(ctx, func(tx *store.Tx) error {
		hourAgo := tx.Now.Add(-time.Hour)
		query := tx.Raw(markCrossed, sql.Named("now", tx.Now), sql.Named("quiet", hourAgo))
		var fallen []models.Client
		if err := query.Scan(&fallen).Error; err != nil {
			return fmt.Errorf("finding the balances that have fallen: %w", err)
		}
		for _, client := range fallen {
			if err := b.mailLowBalance(tx, client); err != nil {
				return err
			}
		}
		return nil
	})
}

func (b *Balances) mailLowBalance(tx *store.Tx, client models.Client) error {
	// Without top-ups, a balance falls only because it is being paid out.
	used, err := walletpolicy.Uses(tx.DB, models.FeatureTopups)
	if err != nil || !used {
		return err
	}
	partner, err := partners.Find(tx.DB, client.PartnerID)
	if err != nil {
		return fmt.Errorf("finding the client's partner: %w", err)
	}
	if partner.Status != models.PartnerActive {
		return nil
	}
	return b.users.NotifyPICs(tx, partner, models.ViewMoney, mail.LowBalance, map[string]string{
		"Balance":   client.Balance.String(),
		"Threshold": client.LowBalance.String(),
	})
}
