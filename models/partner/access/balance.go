package access

import (
	"context"
	"errors"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// Statement returns a partner's statement for the filters mode, from and to. With a bad filter it has only its client.
func (a *Access) Statement(ctx context.Context, actor models.Actor, partnerID int64, filters models.Form) (s models.Statement, err error) {
	if err := actor.RequireFor(models.ViewMoney, partnerID); err != nil {
		return s, err
	}
	mode := models.Live
	if filters["mode"] == string(models.Sandbox) {
		mode = models.Sandbox
	}
	err = a.db.Snapshot(ctx, func(tx *store.Tx) error {
		client, err := FindClient(tx.DB, partnerID, mode)
		if err == nil {
			s, err = ledger.StatementOf(tx, client, filters)
		}
		return err
	})
	return s, err
}

// Lines returns a page of a statement's entries. Traffic since it was drawn up adds none, so they always add up to its figures.
func (a *Access) Lines(ctx context.Context, actor models.Actor, s models.Statement, cursor string) (models.Page[models.Entry], error) {
	if err := actor.RequireFor(models.ViewMoney, s.Client.PartnerID); err != nil {
		return models.Page[models.Entry]{}, err
	}
	return ledger.Lines(a.db.Read(ctx), s, cursor)
}

// LowOnFunds returns the live clients of active partners that are below their alert, or could not pay for their largest top-up, the poorest first.
func (a *Access) LowOnFunds(ctx context.Context, actor models.Actor) ([]models.Client, error) {
	return store.All[models.Client](clients(a.db.Read(ctx)).Select("clients.*, balance, p.name as partner_name").
		Joins("join partners p on p.id = clients.partner_id and p.status = ?", models.PartnerActive).
		Joins("join dossiers d on d.partner_id = p.id and d.version = p.version").
		Where("mode = ? and balance < greatest(low_balance, (content#>'{terms,max_amount}')::bigint + (content#>'{terms,fee}')::bigint)", models.Live).
		Scopes(store.Visible(actor, models.ViewMoney, "p.id")).Order("balance").Limit(store.PageSize))
}

// SetLowBalance says below what a partner's people are mailed. A blank turns that off.
func (a *Access) SetLowBalance(ctx context.Context, actor models.Actor, partnerID int64, typed string) error {
	threshold, err := models.ReadOne("low_balance", typed, models.Optional(models.ParseMoney))
	if err := errors.Join(actor.RequireFor(models.SetLowBalance, partnerID), err); err != nil {
		return err
	}
	return a.db.Write(ctx, func(tx *store.Tx) error {
		client, err := FindClient(tx.DB, partnerID, models.Live)
		if err != nil || threshold == client.LowBalance {
			return err
		}
		return errors.Join(
			tx.Run(`update clients set low_balance = $1, low_told = false, low_told_at = null where id = $2`, threshold, client.ID),
			audit.Record(tx, models.Event{
				Action: models.LowBalanceSet, Actor: actor.Agent(), Object: client.Object(), PartnerID: partnerID,
				Before: models.Facts{"low_balance": client.LowBalance.String()}, After: models.Facts{"low_balance": threshold.String()},
			}),
		)
	})
}

// warnOfLowBalances mails once each time that a balance falls below its alert, but at most hourly: refunds can make it hover there.
func (a *Access) warnOfLowBalances(ctx context.Context) error {
	return a.db.Write(ctx, func(tx *store.Tx) error {
		var crossed []models.Client
		err := tx.Raw(`with crossed as (
				update clients c set low_told = not low_told, low_told_at = case when low_told then low_told_at else @now end from accounts a
				where a.id = c.prefund_account and low_balance > 0 and low_told <> (balance < low_balance) and (low_told or coalesce(low_told_at <= @quiet, true))
				returning c.*, balance
			) select * from crossed where low_told`, map[string]any{"now": tx.Now, "quiet": tx.Now.Add(-time.Hour)}).Scan(&crossed).Error
		for _, client := range crossed {
			partner, findErr := partners.Find(tx.DB, client.PartnerID)
			if err = errors.Join(err, findErr); partner.Status == models.PartnerActive {
				err = errors.Join(err, a.users.Tell(tx, partner, models.ViewMoney, mail.LowBalance, map[string]string{
					"Balance": client.Balance.String(), "Threshold": client.LowBalance.String(),
				}))
			}
		}
		return err
	})
}
