package topups

import (
	"context"
	"errors"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// raise tells finance, once for each top-up and kind. One mail stands for all that come while another alarm of the last hour is open.
func (t *Topups) raise(tx *store.Tx, topup models.Topup, kind models.AlarmKind, said string) error {
	told, err := store.Exists(
		tx.Table("alarms").Where("closed_at is null and created_at > ?", tx.Now.Add(-time.Hour)),
	)
	raised := tx.Exec(
		`insert into alarms (topup_id, kind, said, created_at) values (?, ?, ?, ?) on conflict do nothing`,
		topup.ID,
		kind,
		said,
		tx.Now,
	)
	if err := errors.Join(err, raised.Error); err != nil || raised.RowsAffected == 0 {
		return err
	}
	if !told {
		err = t.users.TellStaff(
			tx,
			models.Reconcile,
			mail.Alarm,
			map[string]string{
				"Kind":      string(kind),
				"Reference": topup.Reference,
				"Wallet":    topup.Wallet,
			},
		)
	}
	return errors.Join(err, audit.Record(tx, models.Event{
		Action:    actionAlarmRaised,
		Actor:     models.System,
		Object:    topup.Object(),
		PartnerID: topup.PartnerID,
		After:     models.Facts{"cause": "alarm." + string(kind), "said": said},
	}))
}

func alarms(db *gorm.DB) *gorm.DB {
	return db.Select("*, (select reference from topups where id = topup_id) as reference").
		Order("id")
}

// OpenAlarms returns the oldest of those that nobody has closed.
func (t *Topups) OpenAlarms(ctx context.Context, actor models.Actor) ([]models.Alarm, error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return nil, err
	}
	return store.All[models.Alarm](
		alarms(t.db.Session(ctx)).Where("closed_at is null").Limit(store.PageSize),
	)
}

// CloseAlarms records what finance has found out about a top-up's alarms. Any money that should move takes a change of its own.
func (t *Topups) CloseAlarms(
	ctx context.Context,
	actor models.Actor,
	reference, finding string,
) error {
	finding, err := models.ReadOne("finding", finding, models.ParseReason)
	if err := errors.Join(actor.Require(models.Reconcile), err); err != nil {
		return err
	}
	return t.db.Write(ctx, func(tx *store.Tx) error {
		topup, err := Find(tx.DB, reference)
		if err != nil {
			return err
		}
		closed := tx.Exec(
			`update alarms set closed_at = ?, closed_by = ?, note = ? where topup_id = ? and closed_at is null`,
			tx.Now,
			actor.Name,
			finding,
			topup.ID,
		)
		if closed.Error == nil && closed.RowsAffected == 0 {
			return models.Refuse(models.Conflict, "error.already_closed")
		}
		return errors.Join(closed.Error, audit.Record(tx, models.Event{
			Action:    actionAlarmClosed,
			Actor:     actor.Agent(),
			Object:    topup.Object(),
			PartnerID: topup.PartnerID,
			Reason:    finding,
		}))
	})
}
