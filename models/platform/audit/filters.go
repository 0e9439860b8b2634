package audit

import (
	"context"
	"errors"
	"net/netip"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Filter narrows the audit log. Kind is that of Object. A zero field narrows
// nothing.
type Filter struct {
	models.Input

	Kind      models.ObjectKind
	Actor     string
	Object    string
	PartnerID int64
	Action    models.Action
	Address   string
	Period    models.Period
	By        models.EventSource
	Page      string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *Filter) check() models.Problems {
	problems := f.Problems()
	f.Actor = models.Read(&problems, "actor", f.Actor, models.Optional(models.ParseName))
	f.Object = models.Read(&problems, "object", f.Object, models.Optional(models.ParseName))
	f.Action = models.OptionalChoice(&problems, "action", f.Action, models.Actions)
	f.Address = models.Read(&problems, "address", f.Address, models.Optional(parseAddress))
	problems.Add("to", f.Period.Check())
	f.By = models.OptionalChoice(&problems, "by", f.By, models.EventSources)
	return problems
}

// List returns the events that match filter. A name is first looked up where its
// owner is kept, so that the log itself is only ever searched by an index.
func (l *Log) List(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) (models.Page[models.Event], error) {
	problems := filter.check()
	db := l.db.Session(store.MayLag(ctx))
	narrow := []store.Filter{
		store.If("e.partner_id = ?", filter.PartnerID),
		store.If("e.action = ?", filter.Action),
		store.If("e.address = ?", filter.Address),
		store.During("e.at", filter.Period),
	}
	switch filter.By {
	case models.ByPeople:
		narrow = append(
			narrow,
			func(query *gorm.DB) *gorm.DB { return query.Where("e.actor_role <> 'client'") },
		)
	case models.ByClients:
		narrow = append(
			narrow,
			func(query *gorm.DB) *gorm.DB { return query.Where("e.actor_role = 'client'") },
		)
	}
	if err := errors.Join(actor.Require(models.ViewAudit), problems.Err()); err != nil {
		return models.Page[models.Event]{}, err
	}
	byActor, actorErr := doneBy(db, filter.Actor)
	byObject, objectErr := l.about(db, filter.Kind, filter.Object)
	if err := errors.Join(actorErr, objectErr); err != nil {
		return models.Page[models.Event]{}, err
	}
	return l.Page(ctx, filter.Page, append(narrow, byActor, byObject)...)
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
		db.Select("id, partner_id").
			Where("public_id = ?", strings.ToLower(who)).
			Find(&client).
			Error,
		db.Table("users").
			Scopes(store.If("name ilike ? or email ilike ?", store.Containing(who))).
			Pluck("id", &people).
			Error,
	)
	return func(query *gorm.DB) *gorm.DB {
		if client.ID != 0 {
			return query.Where(
				"e.partner_id = ? and e.actor_role = 'client' and e.actor_id = ?",
				client.PartnerID,
				client.ID,
			)
		}
		return query.Where("e.actor_role <> 'client' and e.actor_id ?", among(people))
	}, err
}

// named is all that a text may mean, beside an id.
const named = `
	select 'partner' as kind, id::text from partners where name ilike @part
	union all select 'user', id::text from users where name ilike @part or email ilike @part
	union all select 'client', id::text from clients where public_id = lower(@text)
	union all select 'credential', id::text from client_credentials where length(@text) >= 8 and starts_with(lower(fingerprint), lower(@text))
	union all (select 'change', id::text from changes where subject_name ilike @part order by id desc limit 1000)`

// An ObjectFinder returns a module's own objects that a text may mean.
type ObjectFinder func(db *gorm.DB, text string) ([]models.Object, error)

// FindObjectsWith lets the log be searched for a module's objects. It comes before any other work.
func (l *Log) FindObjectsWith(finder ObjectFinder) {
	l.finders = append(l.finders, finder)
}

func (l *Log) about(db *gorm.DB, kind models.ObjectKind, text string) (store.Filter, error) {
	if text == "" || kind != "" {
		return func(query *gorm.DB) *gorm.DB {
			return query.Scopes(
				store.If("e.object_id = ?", text),
				store.If("e.object_kind = ?", kind),
			)
		}, nil
	}
	var objects []models.Object
	err := db.Raw(named, map[string]any{"text": text, "part": store.Containing(text)}).
		Scan(&objects).
		Error
	if err != nil {
		return nil, err
	}
	for _, finder := range l.finders {
		found, err := finder(db, text)
		if err != nil {
			return nil, err
		}
		objects = append(objects, found...)
	}
	ids, pairs := []string{text, strings.ToUpper(text)}, []string{""}
	for _, object := range objects {
		ids, pairs = append(ids, object.ID), append(pairs, string(object.Kind)+" "+object.ID)
	}
	return func(query *gorm.DB) *gorm.DB {
		return query.Where(
			"e.object_id ? and (e.object_id in ? or e.object_kind || ' ' || e.object_id ?)",
			among(ids),
			ids[:2],
			among(pairs),
		)
	}, nil
}

func parseAddress(typed string) (string, error) {
	address, err := netip.ParseAddr(strings.TrimSpace(typed))
	if err != nil {
		return "", models.Refuse(models.Invalid, "error.address")
	}
	return address.Unmap().String(), nil
}
