package audit

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

var newestFirst = store.Order[models.Event]{
	Time: "e.at", ID: "e.id",
	Key: func(e models.Event) (time.Time, int64) { return e.At, e.ID },
}

// Page returns the events, as e, that pass the filters, the newest first. The caller has checked who asks.
// One that does not match its MAC raises the alarm, and is marked, not left out: it is what an auditor has come to see.
func (l *Log) Page(
	ctx context.Context,
	cursor string,
	narrow ...store.Filter,
) (page models.Page[models.Event], err error) {
	err = l.db.Snapshot(ctx, func(tx *store.Tx) error {
		if page, err = newestFirst.Page(events(tx.DB).Scopes(narrow...), cursor); err != nil {
			return err
		}
		ids := make([]int64, len(page.Items))
		for i, event := range page.Items {
			ids[i] = event.ID
		}
		forged, err := l.forgedAmong(tx, ids)
		for i, id := range ids {
			page.Items[i].Forged = forged[id]
		}
		return errors.Join(err, dropForgedNames(tx, page.Items))
	})
	return page, err
}

// forgedAmong raises the alarm for each of those events that does not match its MAC, and returns their faults.
func (l *Log) forgedAmong(tx *store.Tx, ids []int64) (map[int64]*models.Fault, error) {
	events, err := checkEvents(tx, ids)
	if err != nil {
		return nil, err
	}
	forged := map[int64]*models.Fault{}
	for id, event := range events {
		if event.fault != nil {
			forged[id] = event.fault
			l.db.ReportTampering(event.fault)
		}
	}
	return forged, nil
}

// dropForgedNames calls a partner whose row is forged by its number. A partner's name is no part of an event, so no MAC covers it.
func dropForgedNames(tx *store.Tx, events []models.Event) error {
	partnerIDs := make([]int64, len(events))
	for i, event := range events {
		partnerIDs[i] = event.PartnerID
	}
	if err := tx.VerifySeals(
		"partners",
		"id in ?",
		partnerIDs,
	); !errors.Is(
		err,
		models.ErrTampered,
	) {
		return err
	}
	forged := map[int64]bool{0: false}
	for i, event := range events {
		if _, checked := forged[event.PartnerID]; !checked {
			err := tx.VerifySeals("partners", "id = ?", event.PartnerID)
			if forged[event.PartnerID] = errors.Is(
				err,
				models.ErrTampered,
			); err != nil &&
				!forged[event.PartnerID] {
				return err
			}
		}
		if forged[event.PartnerID] {
			events[i].PartnerName = fmt.Sprint("#", event.PartnerID)
		}
	}
	return nil
}

// VerifyEvents refuses, and raises the alarm, unless every event that meets the condition matches its MAC.
func (l *Log) VerifyEvents(tx *store.Tx, condition string, args ...any) error {
	var ids []int64
	if err := tx.Table("audit_events").
		Where(condition, args...).
		Pluck("id", &ids).
		Error; err != nil {
		return err
	}
	forged, err := l.forgedAmong(tx, ids)
	if err != nil || len(forged) == 0 {
		return err
	}
	return models.ErrTampered.With(
		"Record",
		fmt.Sprint("audit_events/", slices.Min(slices.Collect(maps.Keys(forged)))),
	)
}

// Get returns one event, and how far it can be trusted.
func (l *Log) Get(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (event models.Event, seal models.EventSeal, err error) {
	if err := actor.Require(models.ViewAudit); err != nil {
		return event, seal, err
	}
	err = l.db.Snapshot(ctx, func(tx *store.Tx) error {
		if event, err = store.One[models.Event](events(tx.DB).Where("e.id = ?", id)); err != nil {
			return err
		}
		if _, err := l.hashesOf(tx, []int64{id}); err != nil {
			if seal.Fault, _ = errors.AsType[*models.Fault](err); seal.Fault == nil {
				return err
			}
			l.db.ReportTampering(seal.Fault)
		}
		shown := []models.Event{event}
		seal.Position, seal.Sealed, err = positionOf(tx, id)
		err = errors.Join(err, dropForgedNames(tx, shown))
		event = shown[0]
		return err
	})
	return event, seal, err
}

// Latest returns the newest events with those actions, but for any that does not match its MAC. The caller has checked who asks.
func (l *Log) Latest(
	ctx context.Context,
	most int,
	actions ...models.Action,
) (trusted []models.Event, err error) {
	err = l.db.Snapshot(ctx, func(tx *store.Tx) error {
		found, err := store.All[models.Event](
			events(
				tx.DB,
			).Where("e.action in ? and e.action <> 'topup_succeeded'", actions).
				Order("e.at desc, e.id desc").
				Limit(most),
		)
		for _, event := range found {
			_, checkErr := l.hashesOf(tx, []int64{event.ID})
			if fault, forged := errors.AsType[*models.Fault](checkErr); forged {
				l.db.ReportTampering(fault)
			} else {
				trusted, err = append(trusted, event), errors.Join(err, checkErr)
			}
		}
		return err
	})
	return trusted, err
}

func events(db *gorm.DB) *gorm.DB {
	return db.Table("audit_events e").
		Select("e.*, (select name from partners where id = e.partner_id) as partner_name")
}
