package consent

import (
	"context"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// withDetails selects links with what a page says of each.
func withDetails(db *gorm.DB) *gorm.DB {
	return db.Table("consents").
		Select(`consents.*, p.name as partner_name, p.status as partner_status,
			w.status as wallet_status, content#>>'{company,brand}' as partner_brand`).
		Joins("join partners p on p.id = consents.partner_id").
		Joins("left join dossiers d on (d.partner_id, d.version) = (p.id, p.version)").
		Joins("left join wallets w on w.id = wallet_id")
}

// linksOf keeps the links of a visitor who has signed in to see them.
func linksOf(db *gorm.DB, visitor Visitor, now time.Time) (store.Filter, error) {
	visit, err := findVisit(db, visitor, now)
	if err != nil {
		return nil, err
	}
	if visit.Step != models.Admitted {
		return nil, ErrVisitOver
	}
	ofClient := store.If("client_id = ?", visitor.Request.Client.ID)
	return func(query *gorm.DB) *gorm.DB {
		return ofClient(query.Where("customer = ? and mode = ?", visit.Customer, visit.Mode))
	}, nil
}

// ConsumerLinks returns those of a consumer's links that work, or still could.
func (c *Consents) ConsumerLinks(ctx context.Context, visitor Visitor) ([]models.Consent, error) {
	db := c.db.Session(ctx)
	now := c.db.Now()
	theirs, err := linksOf(db, visitor, now)
	if err != nil {
		return nil, err
	}
	query := withDetails(db).Scopes(theirs).Where("ended_at is null and expires_at > ?", now)
	links, err := store.All[models.Consent](query.Order("consents.id desc"))
	if err != nil {
		return nil, fmt.Errorf("listing the consumer's links: %w", err)
	}
	return slices.DeleteFunc(links, models.Consent.PartnerGone), nil
}

var newestFirst = store.Order[models.Consent]{
	Time: "consents.created_at", ID: "consents.id",
	Key: func(c models.Consent) (time.Time, int64) { return c.CreatedAt, c.ID },
}

// Filter narrows the list of links. A zero field narrows nothing.
type Filter struct {
	models.Input

	Customer  string
	PartnerID int64
	Mode      models.Mode
	Page      string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *Filter) check() models.Problems {
	problems := f.Problems()
	customer := models.Optional(models.ParseTypedNumber)
	f.Customer = models.Read(&problems, "customer", f.Customer, customer)
	f.Mode = models.OptionalChoice(&problems, "mode", f.Mode, models.Modes)
	return problems
}

// List returns the links that match filter.
func (c *Consents) List(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) (models.Page[models.Consent], error) {
	if err := actor.Require(models.ViewLinks); err != nil {
		return models.Page[models.Consent]{}, err
	}
	if err := filter.check().Err(); err != nil {
		return models.Page[models.Consent]{}, err
	}
	query := withDetails(c.db.Session(ctx)).Scopes(
		store.Visible(actor, models.ViewLinks, "consents.partner_id"),
		store.If("customer = ?", filter.Customer),
		store.If("consents.partner_id = ?", filter.PartnerID),
		store.If("mode = ?", filter.Mode),
	)
	return newestFirst.Page(query, filter.Page)
}

// Get returns a link.
func (c *Consents) Get(
	ctx context.Context,
	actor models.Actor,
	reference string,
) (models.Consent, error) {
	query := withDetails(c.db.Session(ctx)).Where("reference = ?", reference)
	link, err := store.One[models.Consent](query)
	if err != nil {
		return models.Consent{}, err
	}
	if err := actor.RequireFor(models.ViewLinks, link.PartnerID); err != nil {
		return models.Consent{}, err
	}
	return link, nil
}
