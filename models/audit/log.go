package audit

import (
	"cmp"
	"context"
	"net/netip"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Log reads the audit log.
type Log struct{ db *store.DB }

// New returns the log in db.
func New(db *store.DB) *Log { return &Log{db} }

var newestFirst = store.Order[models.Event]{
	Time: "e.at", ID: "e.id",
	Key: func(e models.Event) (time.Time, int64) { return e.At, e.ID },
}

// List returns the events that match the filters actor, by, partner, action, object, kind, address, from and to.
func (l *Log) List(ctx context.Context, actor models.Actor, filters models.Form) (models.Page[models.Event], error) {
	if err := actor.Require(models.ViewAudit); err != nil {
		return models.Page[models.Event]{}, err
	}
	var problems models.Problems
	who := models.Read(&problems, "actor", filters["actor"], models.Optional(models.ParseName))
	object := models.Read(&problems, "object", filters["object"], models.Optional(models.ParseName))
	query := l.events(ctx).Scopes(
		store.If("e.actor_name ilike ? or e.actor_role <> 'client' and e.actor_id in (select id from users where email ilike ?)", store.Containing(who)),
		store.If("e.partner_id = ?", models.Read(&problems, "partner", filters["partner"], models.Optional(models.ParseID))),
		store.If("e.action = ?", models.Read(&problems, "action", filters["action"], models.Optional(models.OneOf(models.Actions)))),
		store.If("e.address = ?", models.Read(&problems, "address", filters["address"], models.Optional(parseAddress))),
		store.During("e.at", models.ReadPeriod(&problems, filters)),
	)
	switch {
	case object == "":
	case filters["kind"] != "":
		query = query.Where("e.object_id = ? and e.object_kind = ?", object, filters["kind"])
	default:
		number, _ := models.ParseWalletNumber(object)
		query = query.Where("e.object_id = ? or e.object_name ilike ? or e.after->>'partner_reference' = ?",
			strings.ToUpper(object), store.Containing(cmp.Or(number, object)), object)
	}
	switch models.Read(&problems, "by", filters["by"], models.Optional(models.OneOf(models.EventSources))) {
	case models.ByPeople:
		query = query.Where("e.actor_role <> 'client'")
	case models.ByClients:
		query = query.Where("e.actor_role = 'client'")
	}
	if err := problems.Err(); err != nil {
		return models.Page[models.Event]{}, err
	}
	return newestFirst.Page(query, filters["page"])
}

// Get returns one event.
func (l *Log) Get(ctx context.Context, actor models.Actor, id int64) (models.Event, error) {
	if err := actor.Require(models.ViewAudit); err != nil {
		return models.Event{}, err
	}
	return store.One[models.Event](l.events(ctx).Where("e.id = ?", id))
}

func (l *Log) events(ctx context.Context) *gorm.DB {
	return l.db.Read(ctx).Table("audit_events e").
		Select("e.*, (select name from partners where id = e.partner_id) as partner_name")
}

func parseAddress(typed string) (string, error) {
	address, err := netip.ParseAddr(strings.TrimSpace(typed))
	if err != nil {
		return "", models.Refuse(models.Invalid, "error.address")
	}
	return address.Unmap().String(), nil
}
