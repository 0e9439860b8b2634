package access

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// endsAt is Credential.End in SQL, for a credential that has not ended.
const endsAt = "least(overlap_ends_at, ages_at, collect_by)"

const credentialColumns = `c.*, clients.mode, clients.public_id as client_public_id,
	client_name, p.id as partner_id, p.name as partner_name,
	p.status as partner_status, client_status,
	coalesce((
		select requests from credential_days where (credential_id, day) = (c.id, ?)
	), 0) as today`

// withClients selects credentials, with whose they are and their use today.
func withClients(db *gorm.DB, now time.Time) *gorm.DB {
	return db.Table("client_credentials c").
		Joins("join clients on clients.id = c.client_id").
		Joins("join partners p on p.id = clients.partner_id").
		Select(credentialColumns, models.Day(now))
}

// findCredential returns a key or a secret that the actor may see.
func findCredential(
	db *gorm.DB,
	actor models.Actor,
	id int64,
	now time.Time,
) (models.Credential, error) {
	c, err := credentialTable.One(withClients(db, now).Where("c.id = ?", id))
	if err != nil {
		return models.Credential{}, err
	}
	if err := actor.RequireFor(models.ViewPartner, c.PartnerID); err != nil {
		return models.Credential{}, err
	}
	return c, nil
}

// Credential returns a key or a secret, and the latest days on which it was used.
func (a *Access) Credential(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.Credential, []models.DayOfUse, error) {
	const maxDays = 366
	db := a.db.Session(ctx)
	c, err := findCredential(db, actor, id, a.db.Now())
	if err != nil {
		return models.Credential{}, nil, err
	}
	query := db.Table("credential_days").Where("credential_id = ?", id)
	days, err := store.All[models.DayOfUse](query.Order("day desc").Limit(maxDays))
	if err != nil {
		return models.Credential{}, nil, fmt.Errorf("listing the days of use: %w", err)
	}
	return c, days, nil
}

// Credentials returns a partner's latest keys and secrets: those that have not
// ended first, and then the newest.
func (a *Access) Credentials(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) ([]models.Credential, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return nil, err
	}
	query := withClients(a.db.Session(ctx), a.db.Now()).
		Where("p.id = ?", partnerID).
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
	if err := actor.Require(models.ViewQueues); err != nil {
		return models.Page[models.Credential]{}, err
	}
	return a.WorkingCredentials(ctx, actor, filter)
}

// WorkingCredentials is Inventory for whichever partners the actor may see.
func (a *Access) WorkingCredentials(
	ctx context.Context,
	actor models.Actor,
	filter InventoryFilter,
) (models.Page[models.Credential], error) {
	actor = actor.Within(models.ReadKeys)
	if err := actor.Require(models.ViewPartner); err != nil {
		return models.Page[models.Credential]{}, err
	}
	if err := filter.check().Err(); err != nil {
		return models.Page[models.Credential]{}, err
	}
	const mayCall = "p.status in ? or p.version = 0 and p.provisional is not null"
	now := a.db.Now()
	query := withClients(a.db.Session(ctx), now).
		Where(mayCall, models.InBusiness).
		Scopes(
			store.Visible(actor, models.ViewPartner, "p.id"),
			store.If("kind = ?", filter.Kind),
			store.If("mode = ?", filter.Mode),
			store.If("p.id = ?", filter.PartnerID),
		)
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
	case models.ConcernOutside:
		query = query.Where("from_outside")
	case models.ConcernUncollected:
		query = query.Where(newestIsUncollected)
	}
	return newestCredentials.Page(query, filter.Page)
}

const newestIsUncollected = `collect_by is not null and not exists (
	select from client_credentials later
	where (later.client_id, later.kind) = (c.client_id, c.kind) and later.id > c.id)`

// ExpiringPGPKeys returns the partners, of those for which the actor has the
// permission, whose PGP key has expired or will within 30 days.
func (a *Access) ExpiringPGPKeys(
	ctx context.Context,
	actor models.Actor,
	permission models.Permission,
) ([]models.Partner, error) {
	query := expiringPGPKeys(a.db.Session(ctx), a.db.Now()).
		Scopes(store.Visible(actor, permission, "partners.id")).
		Limit(store.PageSize)
	return store.All[models.Partner](query)
}

func expiringPGPKeys(db *gorm.DB, now time.Time) *gorm.DB {
	horizon := now.AddDate(0, 0, reminderDays[0])
	return db.Table("partners").
		Select("partners.*, content as dossier").
		Joins("join dossiers on (partner_id, dossiers.version) = (partners.id, partners.version)").
		Where("status in ? and content->>'delivery' = ?", models.InBusiness, models.ByPGP).
		Where("(content#>>'{pgp_key,expires}')::timestamptz < ?", horizon).
		Order("name")
}
