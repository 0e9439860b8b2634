package audit

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

var newestFirst = store.Order[models.Event]{
	Time: "e.at", ID: "e.id",
	Key: func(e models.Event) (time.Time, int64) { return e.At, e.ID },
}

// List returns the events that match the filters actor, by, partner, action, object, kind, address, from and to.
// A name is first looked up where its owner is kept, so that the log itself is only ever searched by an index.
func (l *Log) List(ctx context.Context, actor models.Actor, filters models.Form) (models.Page[models.Event], error) {
	var problems models.Problems
	who := models.Read(&problems, "actor", filters["actor"], models.Optional(models.ParseName))
	object := models.Read(&problems, "object", filters["object"], models.Optional(models.ParseName))
	db := l.db.Read(store.MayLag(ctx))
	narrow := []store.Filter{
		store.If("e.partner_id = ?", models.Read(&problems, "partner", filters["partner"], models.Optional(models.ParseID))),
		store.If("e.action = ?", models.Read(&problems, "action", filters["action"], models.Optional(models.OneOf(models.Actions)))),
		store.If("e.address = ?", models.Read(&problems, "address", filters["address"], models.Optional(parseAddress))),
		store.During("e.at", models.ReadPeriod(&problems, filters)),
	}
	switch models.Read(&problems, "by", filters["by"], models.Optional(models.OneOf(models.EventSources))) {
	case models.ByPeople:
		narrow = append(narrow, func(query *gorm.DB) *gorm.DB { return query.Where("e.actor_role <> 'client'") })
	case models.ByClients:
		narrow = append(narrow, func(query *gorm.DB) *gorm.DB { return query.Where("e.actor_role = 'client'") })
	}
	if err := errors.Join(actor.Require(models.ViewAudit), problems.Err()); err != nil {
		return models.Page[models.Event]{}, err
	}
	byActor, actorErr := doneBy(db, who)
	byObject, objectErr := about(db, models.ObjectKind(filters["kind"]), object)
	if err := errors.Join(actorErr, objectErr); err != nil {
		return models.Page[models.Event]{}, err
	}
	return l.Page(ctx, filters["page"], append(narrow, byActor, byObject)...)
}

// Page returns the events, as e, that pass the filters, the newest first. The caller has checked who asks.
// One that does not match its MAC raises the alarm, and is marked, not left out: it is what an auditor has come to see.
func (l *Log) Page(ctx context.Context, cursor string, narrow ...store.Filter) (page models.Page[models.Event], err error) {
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
	forged := map[int64]*models.Fault{}
	var scratch leaf
	err := eachRecord(tx, ids, func(r *record) {
		_, checkErr := l.check(r, &scratch)
		if fault, found := errors.AsType[*models.Fault](checkErr); found {
			forged[r.ID] = fault
			l.db.Suspect(fault)
		}
	})
	return forged, err
}

// dropForgedNames calls a partner whose row is forged by its number. A partner's name is no part of an event, so no MAC covers it.
func dropForgedNames(tx *store.Tx, events []models.Event) error {
	partnerIDs := make([]int64, len(events))
	for i, event := range events {
		partnerIDs[i] = event.PartnerID
	}
	if err := tx.Vouch("partners", "id in ?", partnerIDs); !errors.Is(err, models.ErrTampered) {
		return err
	}
	forged := map[int64]bool{0: false}
	for i, event := range events {
		if _, checked := forged[event.PartnerID]; !checked {
			err := tx.Vouch("partners", "id = ?", event.PartnerID)
			if forged[event.PartnerID] = errors.Is(err, models.ErrTampered); err != nil && !forged[event.PartnerID] {
				return err
			}
		}
		if forged[event.PartnerID] {
			events[i].PartnerName = fmt.Sprint("#", event.PartnerID)
		}
	}
	return nil
}

// Vouch refuses, and raises the alarm, unless every event that meets the condition matches its MAC.
func (l *Log) Vouch(tx *store.Tx, condition string, args ...any) error {
	var ids []int64
	if err := tx.Table("audit_events").Where(condition, args...).Pluck("id", &ids).Error; err != nil {
		return err
	}
	forged, err := l.forgedAmong(tx, ids)
	if err != nil || len(forged) == 0 {
		return err
	}
	return models.ErrTampered.With("Record", fmt.Sprint("audit_events/", slices.Min(slices.Collect(maps.Keys(forged)))))
}

// among is "in" for a list of any length. A statement has at most 65,535 parameters, so a long list travels as one array.
// A short one does not, since a plan that is kept for an array cannot know how few it holds.
func among[T any](list []T) clause.Expr {
	if len(list) <= 1000 {
		return gorm.Expr("in ?", list)
	}
	return gorm.Expr("= any(?)", &list) // GORM would spell out a slice
}

// doneBy finds a client by its id, or else people by a part of their name or address.
func doneBy(db *gorm.DB, who string) (store.Filter, error) {
	var client models.Client
	var people []int64
	if who == "" {
		return store.If("", 0), nil
	}
	err := errors.Join(
		db.Select("id, partner_id").Where("public_id = ?", strings.ToLower(who)).Find(&client).Error,
		db.Table("users").Scopes(store.If("name ilike ? or email ilike ?", store.Containing(who))).Pluck("id", &people).Error,
	)
	return func(query *gorm.DB) *gorm.DB {
		if client.ID != 0 {
			return query.Where("e.partner_id = ? and e.actor_role = 'client' and e.actor_id = ?", client.PartnerID, client.ID)
		}
		return query.Where("e.actor_role <> 'client' and e.actor_id ?", among(people))
	}, err
}

// named is all that a text may mean, beside an id. A customer's number means their wallet, and their latest thousand top-ups.
const named = `
	select 'partner' as kind, id::text from partners where name ilike @part
	union all select 'user', id::text from users where name ilike @part or email ilike @part
	union all select 'client', id::text from clients where public_id = lower(@text)
	union all select 'credential', id::text from client_credentials where length(@text) >= 8 and starts_with(lower(fingerprint), lower(@text))
	union all (select 'change', id::text from changes where subject_name ilike @part order by id desc limit 1000)
	union all select 'wallet', id::text from wallets where number = @number
	union all select 'topup', reference from topups where partner_reference = @text
	union all (select 'topup', reference from topups where customer = @number order by created_at desc limit 1000)`

func about(db *gorm.DB, kind models.ObjectKind, text string) (store.Filter, error) {
	if text == "" || kind != "" {
		return func(query *gorm.DB) *gorm.DB {
			return query.Scopes(store.If("e.object_id = ?", text), store.If("e.object_kind = ?", kind))
		}, nil
	}
	number, _ := models.ParseWalletNumber(text)
	var objects []models.Object
	err := db.Raw(named, map[string]any{"text": text, "part": store.Containing(text), "number": number}).Scan(&objects).Error
	ids, pairs := []string{text, strings.ToUpper(text)}, []string{""}
	for _, object := range objects {
		ids, pairs = append(ids, object.ID), append(pairs, string(object.Kind)+" "+object.ID)
	}
	return func(query *gorm.DB) *gorm.DB {
		return query.Where("e.object_id ? and (e.object_id in ? or e.object_kind || ' ' || e.object_id ?)", among(ids), ids[:2], among(pairs))
	}, err
}

// Get returns one event, and how far it can be trusted.
func (l *Log) Get(ctx context.Context, actor models.Actor, id int64) (event models.Event, seal models.EventSeal, err error) {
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
			l.db.Suspect(seal.Fault)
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
func (l *Log) Latest(ctx context.Context, most int, actions ...models.Action) (trusted []models.Event, err error) {
	err = l.db.Snapshot(ctx, func(tx *store.Tx) error {
		found, err := store.All[models.Event](events(tx.DB).Where("e.action in ? and e.action <> 'topup_succeeded'", actions).Order("e.at desc, e.id desc").Limit(most))
		for _, event := range found {
			_, checkErr := l.hashesOf(tx, []int64{event.ID})
			if fault, forged := errors.AsType[*models.Fault](checkErr); forged {
				l.db.Suspect(fault)
			} else {
				trusted, err = append(trusted, event), errors.Join(err, checkErr)
			}
		}
		return err
	})
	return trusted, err
}

func events(db *gorm.DB) *gorm.DB {
	return db.Table("audit_events e").Select("e.*, (select name from partners where id = e.partner_id) as partner_name")
}

func parseAddress(typed string) (string, error) {
	address, err := netip.ParseAddr(strings.TrimSpace(typed))
	if err != nil {
		return "", models.Refuse(models.Invalid, "error.address")
	}
	return address.Unmap().String(), nil
}
