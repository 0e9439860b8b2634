package topups

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// raiseAlarm alerts finance, once for each top-up and kind. No mail is sent
// while another alarm of the last hour is open.
func (t *Topups) raiseAlarm(
	tx *store.Tx,
	topup models.Topup,
	kind models.AlarmKind,
	said string,
) error {
	hourAgo := tx.Now.Add(-time.Hour)
	recent := tx.Table("alarms").Where("closed_at is null and created_at > ?", hourAgo)
	alreadyMailed, err := store.Exists(recent)
	if err != nil {
		return fmt.Errorf("looking for open alarms: %w", err)
	}
	const insert = `
		insert into alarms (topup_id, kind, said, created_at) values (?, ?, ?, ?)
		on conflict do nothing`
	raised := tx.Exec(insert, topup.ID, kind, said, tx.Now)
	if raised.Error != nil {
		return fmt.Errorf("raising an alarm: %w", raised.Error)
	}
	if raised.RowsAffected == 0 {
		return nil
	}
	if !alreadyMailed {
		err := t.users.NotifyStaff(tx, models.Reconcile, mail.Alarm, map[string]string{
			"Kind":      string(kind),
			"Reference": topup.Reference,
			"Wallet":    topup.Wallet,
		})
		if err != nil {
			return err
		}
	}
	return audit.Record(tx, models.Event{
		Action:    actionAlarmRaised,
		Actor:     models.System,
		Object:    topup.Object(),
		PartnerID: topup.PartnerID,
		After:     models.Facts{"cause": "alarm." + string(kind), "said": said},
	})
}

// OpenAlarms returns the oldest alarms that nobody has closed.
func (t *Topups) OpenAlarms(ctx context.Context, actor models.Actor) ([]models.Alarm, error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return nil, err
	}
	open := selectAlarms(t.db.Session(ctx)).Where("closed_at is null")
	return store.All[models.Alarm](open.Limit(store.PageSize))
}

func selectAlarms(db *gorm.DB) *gorm.DB {
	const withReference = "*, (select reference from topups where id = topup_id) as reference"
	return db.Select(withReference).Order("id")
}

// CloseAlarms records what finance has found out about a top-up's alarms. Any
// money that should move takes a change of its own.
func (t *Topups) CloseAlarms(
	ctx context.Context,
	actor models.Actor,
	reference, finding string,
) error {
	if err := actor.Require(models.Reconcile); err != nil {
		return err
	}
	finding, err := models.ReadOne("finding", finding, models.ParseReason)
	if err != nil {
		return err
	}
	return t.db.Write(ctx, func(tx *store.Tx) error {
		topup, err := findByReference(tx.DB, reference)
		if err != nil {
			return err
		}
		const update = `
			update alarms set closed_at = ?, closed_by = ?, note = ?
			where topup_id = ? and closed_at is null`
		closed := tx.Exec(update, tx.Now, actor.Name, finding, topup.ID)
		if closed.Error != nil {
			return fmt.Errorf("closing alarms: %w", closed.Error)
		}
		if closed.RowsAffected == 0 {
			return models.Refuse(models.Conflict, "error.already_closed")
		}
		return audit.Record(tx, models.Event{
			Action:    actionAlarmClosed,
			Actor:     actor.Agent(),
			Object:    topup.Object(),
			PartnerID: topup.PartnerID,
			Reason:    finding,
		})
	})
}
