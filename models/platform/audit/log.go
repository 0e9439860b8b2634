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

// Page returns the events, as e, that pass the filters, the newest first. The
// caller has checked who asks. One that does not match its MAC raises the
// alarm, and is marked, not left out: it is what an auditor has come to see.
func (l *Log) Page(
	ctx context.Context,
	cursor string,
	narrow ...store.Filter,
) (models.Page[models.Event], error) {
	var page models.Page[models.Event]
	err := l.db.Snapshot(ctx, func(tx *store.Tx) (err error) {
		page, err = newestFirst.Page(events(tx.DB).Scopes(narrow...), cursor)
		if err != nil {
			return err
		}
		ids := make([]int64, len(page.Items))
		for i, event := range page.Items {
			ids[i] = event.ID
		}
		forged, err := l.forgedAmong(tx, ids)
		if err != nil {
			return err
		}
		for i, id := range ids {
			page.Items[i].Forged = forged[id]
		}
		return dropForgedNames(tx, page.Items)
	})
	return page, err
}

// forgedAmong raises the alarm for each of those events that does not match its
// MAC, and returns their faults.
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

// dropForgedNames calls a partner whose row is forged by its number. A
// partner's name is no part of an event, so no MAC covers it.
func dropForgedNames(tx *store.Tx, events []models.Event) error {
	partnerIDs := make([]int64, len(events))
	for i, event := range events {
		partnerIDs[i] = event.PartnerID
	}
	anyForged, err := anyPartnerForged(tx, partnerIDs...)
	if err != nil {
		return err
	}
	if !anyForged {
		return nil
	}
	forged := map[int64]bool{0: false} // 0 is no partner
	for i, id := range partnerIDs {
		if _, checked := forged[id]; !checked {
			forged[id], err = anyPartnerForged(tx, id)
			if err != nil {
				return err
			}
		}
		if forged[id] {
			events[i].PartnerName = fmt.Sprint("#", id)
		}
	}
	return nil
}

func anyPartnerForged(tx *store.Tx, ids ...int64) (bool, error) {
	err := tx.VerifySeals("partners", "id in ?", ids)
	if errors.Is(err, models.ErrTampered) {
		return true, nil
	}
	return false, err
}

// VerifyEvents refuses, and raises the alarm, unless every event that meets the
// condition matches its MAC.
func (l *Log) VerifyEvents(tx *store.Tx, condition string, args ...any) error {
	ids, err := eventIDsWhere(tx, condition, args...)
	if err != nil {
		return err
	}
	forged, err := l.forgedAmong(tx, ids)
	if err != nil {
		return err
	}
	if len(forged) == 0 {
		return nil
	}
	first := slices.Min(slices.Collect(maps.Keys(forged)))
	return models.ErrTampered.With("Record", fmt.Sprint("audit_events/", first))
}

func eventIDsWhere(tx *store.Tx, condition string, args ...any) ([]int64, error) {
	var ids []int64
	err := tx.Table("audit_events").Where(condition, args...).Pluck("id", &ids).Error
	if err != nil {
		return nil, fmt.Errorf("finding audit events: %w", err)
	}
	return ids, nil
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
		found, err := store.One[models.Event](events(tx.DB).Where("e.id = ?", id))
		if err != nil {
			return err
		}
		seal.Fault, err = l.faultAmong(tx, id)
		if err != nil {
			return err
		}
		seal.Position, seal.Sealed, err = positionOf(tx, id)
		if err != nil {
			return err
		}
		shown := []models.Event{found}
		if err := dropForgedNames(tx, shown); err != nil {
			return err
		}
		event = shown[0]
		return nil
	})
	return event, seal, err
}

// faultAmong raises the alarm for the first of the events that is missing or
// cannot be trusted, and returns its fault. That is nil if all are sound.
func (l *Log) faultAmong(tx *store.Tx, ids ...int64) (*models.Fault, error) {
	_, err := l.hashesOf(tx, ids)
	if fault, found := errors.AsType[*models.Fault](err); found {
		l.db.ReportTampering(fault)
		return fault, nil
	}
	return nil, err
}

// Latest returns the newest events with those actions, but for any that does
// not match its MAC. The caller has checked who asks.
func (l *Log) Latest(
	ctx context.Context,
	limit int,
	actions ...models.Action,
) ([]models.Event, error) {
	var trusted []models.Event
	err := l.db.Snapshot(ctx, func(tx *store.Tx) error {
		// The second condition is that of the index on actions, which leaves out the commonest.
		query := events(tx.DB).
			Where("e.action in ? and e.action <> 'topup_succeeded'", actions).
			Order("e.at desc, e.id desc").
			Limit(limit)
		found, err := store.All[models.Event](query)
		if err != nil {
			return fmt.Errorf("reading the latest audit events: %w", err)
		}
		for _, event := range found {
			fault, err := l.faultAmong(tx, event.ID)
			if err != nil {
				return err
			}
			if fault == nil {
				trusted = append(trusted, event)
			}
		}
		return nil
	})
	return trusted, err
}

func events(db *gorm.DB) *gorm.DB {
	return db.Table("audit_events e").
		Select("e.*, (select name from partners where id = e.partner_id) as partner_name")
}
