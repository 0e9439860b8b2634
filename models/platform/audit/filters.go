package audit

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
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
	actor = actor.Within(models.ReadEvents)
	if err := actor.Require(models.ViewAudit); err != nil {
		return models.Page[models.Event]{}, err
	}
	if err := filter.check().Err(); err != nil {
		return models.Page[models.Event]{}, err
	}
	db := l.db.Session(store.MayLag(ctx))
	byActor, err := actorFilter(db, filter.Actor)
	if err != nil {
		return models.Page[models.Event]{}, err
	}
	byObject, err := l.objectFilter(db, filter.Kind, filter.Object)
	if err != nil {
		return models.Page[models.Event]{}, err
	}
	return l.Page(ctx, filter.Page,
		store.If("e.partner_id = ?", filter.PartnerID),
		store.If("e.action = ?", filter.Action),
		store.If("e.address = ?", filter.Address),
		store.During("e.at", filter.Period),
		sourceFilter(filter.By),
		byActor,
		byObject,
	)
}

func sourceFilter(source models.EventSource) store.Filter {
	return func(query *gorm.DB) *gorm.DB {
		switch source {
		case models.ByPeople:
			return query.Where("e.actor_role <> 'client' and e.actor_role <> 'service_account'")
		case models.ByClients:
			return query.Where("e.actor_role in ('client', 'service_account')")
		}
		return query
	}
}

// among is "in" for a list of any length. A statement has at most 65,535
// parameters, so a long list travels as one array. A short one does not, since a
// plan that is kept for an array cannot know how few it holds.
func among[T any](list []T) clause.Expr {
	if len(list) <= 1000 {
		return gorm.Expr("in ?", list)
	}
	return gorm.Expr("= any(?)", &list) // GORM would spell out a slice
}

// actorFilter finds a client by its id, or else people by a part of their name or
// address.
func actorFilter(db *gorm.DB, who string) (store.Filter, error) {
	if who == "" {
		return func(query *gorm.DB) *gorm.DB { return query }, nil
	}
	var client models.Client
	query := db.Select("id, partner_id").Where("public_id = ?", strings.ToLower(who))
	if err := query.Find(&client).Error; err != nil {
		return nil, fmt.Errorf("looking for the actor among clients: %w", err)
	}
	if client.ID != 0 {
		const byClient = "e.partner_id = ? and e.actor_role = 'client' and e.actor_id = ?"
		return func(query *gorm.DB) *gorm.DB {
			return query.Where(byClient, client.PartnerID, client.ID)
		}, nil
	}

	var people []int64
	err := db.Table("users").
		Where("name ~* ? or email ilike ?", models.NamePattern(who), store.Containing(who)).
		Pluck("id", &people).Error
	if err != nil {
		return nil, fmt.Errorf("looking for the actor among users: %w", err)
	}
	return func(query *gorm.DB) *gorm.DB {
		return query.Where("e.actor_role <> 'client' and e.actor_id ?", among(people))
	}, nil
}

// selectNamedObjects finds all that a text may mean, beside an id.
const selectNamedObjects = `
	select 'partner' as kind, id::text from partners where name ~* @name
	union all select 'user', id::text from users where name ~* @name or email ilike @part
	union all select 'client', id::text from clients where public_id in (@text, lower(@text))
	union all select 'credential', id::text from client_credentials
		where length(@text) >= 8 and starts_with(lower(fingerprint), lower(@text))
	union all (
		select 'change', id::text from changes
		where subject_name ~* @name order by id desc limit 1000
	)`

// An ObjectFinder returns a module's own objects that a text may mean.
type ObjectFinder func(db *gorm.DB, text string) ([]models.Object, error)

// FindObjectsWith lets the log be searched for a module's objects. It comes
// before any other work.
func (l *Log) FindObjectsWith(finder ObjectFinder) {
	l.finders = append(l.finders, finder)
}

// objectFilter takes text as the id of an object of that kind. With no kind, it
// may be any object's id or name.
func (l *Log) objectFilter(db *gorm.DB, kind models.ObjectKind, text string) (store.Filter, error) {
	if text == "" || kind != "" {
		return func(query *gorm.DB) *gorm.DB {
			return query.Scopes(
				store.If("e.object_id = ?", text),
				store.If("e.object_kind = ?", kind),
			)
		}, nil
	}
	var objects []models.Object
	args := map[string]any{
		"text": text,
		"part": store.Containing(text),
		"name": models.NamePattern(text),
	}
	if err := db.Raw(selectNamedObjects, args).Scan(&objects).Error; err != nil {
		return nil, fmt.Errorf("finding objects by name: %w", err)
	}
	for _, finder := range l.finders {
		found, err := finder(db, text)
		if err != nil {
			return nil, err
		}
		objects = append(objects, found...)
	}
	typedIDs := []string{text, strings.ToUpper(text)}
	ids := slices.Clone(typedIDs)
	pairs := []string{""}
	for _, object := range objects {
		ids = append(ids, object.ID)
		pairs = append(pairs, string(object.Kind)+" "+object.ID)
	}
	const matches = "e.object_id ? and (e.object_id in ? or e.object_kind || ' ' || e.object_id ?)"
	return func(query *gorm.DB) *gorm.DB {
		return query.Where(matches, among(ids), typedIDs, among(pairs))
	}, nil
}

func parseAddress(typed string) (string, error) {
	address, err := netip.ParseAddr(strings.TrimSpace(typed))
	if err != nil {
		return "", models.Refuse(models.Invalid, "error.address")
	}
	return address.Unmap().String(), nil
}
