package consent

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// shown selects links with what a page says of each.
func shown(db *gorm.DB) *gorm.DB {
	return db.Table("consents").
		Select("consents.*, p.name as partner_name, p.status as partner_status, w.status as wallet_status, content#>>'{company,brand}' as partner_brand").
		Joins("join partners p on p.id = consents.partner_id left join dossiers d on (d.partner_id, d.version) = (p.id, p.version) left join wallets w on w.id = wallet_id")
}

// linksOf keeps the links of a visitor who has signed in to see them.
func linksOf(db *gorm.DB, visitor Visitor, now time.Time) (store.Filter, error) {
	visit, err := findVisit(db, visitor, now)
	if err != nil || visit.Step != models.Admitted {
		return nil, cmp.Or(err, error(ErrVisitOver))
	}
	return func(query *gorm.DB) *gorm.DB {
		return store.If(
			"client_id = ?",
			visitor.Errand.Client.ID,
		)(
			query.Where("customer = ? and mode = ?", visit.Customer, visit.Mode),
		)
	}, nil
}

// Own returns those of a consumer's links that work, or still could.
func (c *Consents) Own(ctx context.Context, visitor Visitor) ([]models.Consent, error) {
	db, now := c.db.Session(ctx), c.db.Now()
	theirs, err := linksOf(db, visitor, now)
	if err != nil {
		return nil, err
	}
	links, err := store.All[models.Consent](
		shown(
			db,
		).Scopes(theirs).
			Where("ended_at is null and expires_at > ?", now).
			Order("consents.id desc"),
	)
	return slices.DeleteFunc(
		links,
		func(link models.Consent) bool { return link.PartnerGone() },
	), err
}

var newestFirst = store.Order[models.Consent]{
	Time: "consents.created_at", ID: "consents.id",
	Key: func(c models.Consent) (time.Time, int64) { return c.CreatedAt, c.ID },
}

// List returns the links that match the filters customer, partner and mode.
func (c *Consents) List(
	ctx context.Context,
	actor models.Actor,
	filters models.Form,
) (models.Page[models.Consent], error) {
	var problems models.Problems
	query := shown(c.db.Session(ctx)).Scopes(
		store.Visible(actor, models.ViewLinks, "consents.partner_id"),
		store.If("customer = ?", models.Read(&problems, "customer", filters["customer"], models.Optional(models.ParseCustomerNumber))),
		store.If("consents.partner_id = ?", models.Read(&problems, "partner", filters["partner"], models.Optional(models.ParseID))),
		store.If("mode = ?", models.Read(&problems, "mode", filters["mode"], models.Optional(models.OneOf(models.Modes)))),
	)
	if err := errors.Join(actor.Require(models.ViewLinks), problems.Err()); err != nil {
		return models.Page[models.Consent]{}, err
	}
	return newestFirst.Page(query, filters["page"])
}

// Get returns a link.
func (c *Consents) Get(
	ctx context.Context,
	actor models.Actor,
	reference string,
) (models.Consent, error) {
	link, err := store.One[models.Consent](
		shown(c.db.Session(ctx)).Where("reference = ?", reference),
	)
	if err := cmp.Or(err, actor.RequireFor(models.ViewLinks, link.PartnerID)); err != nil {
		return models.Consent{}, err
	}
	return link, nil
}
