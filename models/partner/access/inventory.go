package access

import (
	"context"
	"errors"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// endsAt is Credential.End for one that has not ended.
const endsAt = "least(overlap_ends_at, ages_at, collect_by)"

func findCredential(
	db *gorm.DB,
	actor models.Actor,
	id int64,
	now time.Time,
) (models.Credential, error) {
	c, err := credentialTable.One(withClients(db, now).Where("c.id = ?", id))
	if err == nil {
		err = actor.RequireFor(models.ViewPartner, c.PartnerID)
	}
	return c, err
}

// Credential returns a key or a secret, and the latest days on which it was used.
func (a *Access) Credential(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.Credential, []models.DayOfUse, error) {
	c, err := findCredential(a.db.Session(ctx), actor, id, a.db.Now())
	if err != nil {
		return models.Credential{}, nil, err
	}
	days, err := store.All[models.DayOfUse](
		a.db.Session(ctx).
			Table("credential_days").
			Where("credential_id = ?", id).
			Order("day desc").
			Limit(366),
	)
	return c, days, err
}

// Credentials returns a partner's latest keys and secrets: those that have not ended first, and then the newest.
func (a *Access) Credentials(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) ([]models.Credential, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return nil, err
	}
	query := withClients(
		a.db.Session(ctx),
		a.db.Now(),
	).Where("p.id = ?", partnerID).
		Order("ended_at is not null, kind, c.id desc")
	if !models.Exporting(ctx) {
		query = query.Limit(store.PageSize)
	}
	return store.All[models.Credential](query)
}

var newestCredentials = store.Order[models.Credential]{
	ID:  "c.id",
	Key: func(c models.Credential) (time.Time, int64) { return c.CreatedAt, c.ID },
}

// InventoryFilter narrows the list of keys and secrets. A zero field narrows
// nothing.
type InventoryFilter struct {
	models.Input

	Kind      models.CredentialKind
	Mode      models.Mode
	PartnerID int64
	Concern   models.Concern
	Page      string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *InventoryFilter) check() models.Problems {
	problems := f.Problems()
	f.Kind = models.OptionalChoice(&problems, "credential", f.Kind, models.CredentialKinds)
	f.Mode = models.OptionalChoice(&problems, "mode", f.Mode, models.Modes)
	f.Concern = models.OptionalChoice(&problems, "concern", f.Concern, models.Concerns)
	return problems
}

// Inventory returns the working keys and secrets of all partners that match
// filter. With the concern "uncollected" it also has each secret that ended so,
// until another is issued.
func (a *Access) Inventory(
	ctx context.Context,
	actor models.Actor,
	filter InventoryFilter,
) (models.Page[models.Credential], error) {
	problems := filter.check()
	now := a.db.Now()
	query := withClients(
		a.db.Session(ctx),
		now,
	).Where("p.status in ? or p.version = 0 and p.provisional is not null", models.InBusiness).
		Scopes(
			store.If("kind = ?", filter.Kind),
			store.If("mode = ?", filter.Mode),
			store.If("p.id = ?", filter.PartnerID),
		)
	if err := errors.Join(actor.Require(models.ViewQueues), problems.Err()); err != nil {
		return models.Page[models.Credential]{}, err
	}
	if filter.Concern != models.ConcernUncollected {
		query = query.Where("ended_at is null and coalesce("+endsAt+" > ?, true)", now)
	}
	switch filter.Concern {
	case models.ConcernOld:
		query = query.Where("c.created_at < ?", now.AddDate(-1, 0, 0))
	case models.ConcernExpiring:
		query = query.Where(endsAt+" < ?", now.AddDate(0, 0, 30))
	case models.ConcernUnused:
		query = query.Where("last_used_at is null or last_used_at < ?", now.AddDate(0, 0, -30))
	case models.ConcernUncollected:
		query = query.Where(
			"collect_by is not null and not exists (select from client_credentials later where (later.client_id, later.kind) = (c.client_id, c.kind) and later.id > c.id)",
		)
	}
	return newestCredentials.Page(query, filter.Page)
}

// ExpiringPGPKeys returns the partners, of those for which the actor has the permission, whose PGP key has expired or will within 30 days.
func (a *Access) ExpiringPGPKeys(
	ctx context.Context,
	actor models.Actor,
	permission models.Permission,
) ([]models.Partner, error) {
	return store.All[models.Partner](
		expiringPGPKeys(
			a.db.Session(ctx),
			a.db.Now(),
		).Scopes(store.Visible(actor, permission, "partners.id")).
			Limit(store.PageSize),
	)
}

func expiringPGPKeys(db *gorm.DB, now time.Time) *gorm.DB {
	return db.Table("partners").
		Select("partners.*, content as dossier").
		Joins("join dossiers on (partner_id, dossiers.version) = (partners.id, partners.version)").
		Where("status in ? and content->>'delivery' = ? and (content#>>'{pgp_key,expires}')::timestamptz < ?", models.InBusiness, models.ByPGP, now.AddDate(0, 0, reminderDays[0])).
		Order("name")
}
