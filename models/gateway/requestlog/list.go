package requestlog

import (
	"context"
	"errors"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

var newestFirst = store.Order[models.APIRequest]{
	Time: "at",
	ID:   "id",
	Key:  func(r models.APIRequest) (time.Time, int64) { return r.At, r.ID },
}

const partnerName = "(select name from partners where id = partner_id) as partner_name"

// List returns, without their headers and bodies, the requests that match the filters partner, mode, service, outcome, request_id, from and to.
func (l *Log) List(
	ctx context.Context,
	actor models.Actor,
	filters models.Form,
) (models.Page[models.APIRequest], error) {
	var problems models.Problems
	period := models.ReadPeriod(&problems, filters)
	id := strings.ToUpper(
		models.Read(
			&problems,
			"request_id",
			filters["request_id"],
			models.Optional(models.Line(64)),
		),
	)
	query := l.db.Session(store.MayLag(ctx)).
		Select("id, at, request_id, partner_id, mode, workbench, service, method, target, address, code, took, explanation, "+partnerName).
		Scopes(
			visible(actor, id != ""),
			store.If("request_id = ?", id),
			store.If("partner_id = ?", models.Read(&problems, "partner", filters["partner"], models.Optional(models.ParseID))),
			store.If("mode = ?", models.Read(&problems, "mode", filters["mode"], models.Optional(models.OneOf(models.Modes)))),
			store.If("service = ?", models.Read(&problems, "service", filters["service"], models.Optional(models.OneOf(models.LoggedServices)))),
			store.If("at >= ?", period.From), store.If("at < ?", period.Until),
		)
	switch models.Read(
		&problems,
		"outcome",
		filters["outcome"],
		models.Optional(models.OneOf(models.Outcomes)),
	) {
	case models.Outcomes[0]:
		query = query.Where("code not like '2%'")
	case models.Outcomes[1]:
		query = query.Where("code like '2%'")
	}
	if err := errors.Join(actor.Require(models.ViewRequests), problems.Err()); err != nil {
		return models.Page[models.APIRequest]{}, err
	}
	page, err := newestFirst.Page(query, filters["page"])
	for i, r := range page.Items {
		page.Items[i] = shownTo(actor, r)
	}
	return page, err
}

// shownTo masks a live request's customers, unless the actor's role is to see them.
func shownTo(actor models.Actor, r models.APIRequest) models.APIRequest {
	if r.Mode == models.Sandbox || actor.CanFor(models.ViewCustomers, r.PartnerID) {
		return r
	}
	return r.Masked()
}

// visible keeps to the actor's partners. A request that named no known client is for anyone who has its id, which only its sender was given.
func visible(actor models.Actor, hasID bool) func(*gorm.DB) *gorm.DB {
	if everyone, partners := actor.Scope(models.ViewRequests); !everyone && hasID {
		return func(db *gorm.DB) *gorm.DB { return db.Where("partner_id in ?", append(partners, 0)) }
	}
	return store.Visible(actor, models.ViewRequests, "partner_id")
}

// Get returns a request by the id that its answer carried.
func (l *Log) Get(
	ctx context.Context,
	actor models.Actor,
	requestID string,
) (models.APIRequest, error) {
	if err := actor.Require(models.ViewRequests); err != nil {
		return models.APIRequest{}, err
	}
	r, err := store.One[models.APIRequest](
		l.db.Session(ctx).
			Select("*, "+partnerName).
			Scopes(visible(actor, true)).
			Where("request_id = nullif(?, '')", requestID),
	)
	return shownTo(actor, r), err
}
