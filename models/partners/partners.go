// Package partners keeps the companies that call the API, and the versions of their dossiers.
package partners

import (
	"context"
	"errors"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Partners is every company that has been registered.
type Partners struct{ db *store.DB }

// New returns the partners in db.
func New(db *store.DB) *Partners { return &Partners{db} }

// Find returns a partner with the dossier in force. The caller has checked who asks.
func Find(db *gorm.DB, id int64) (models.Partner, error) {
	return store.One[models.Partner](withDossiers(db).Where("partners.id = ?", id))
}

func withDossiers(db *gorm.DB) *gorm.DB {
	return db.Table("partners").Select("partners.*, dossiers.content as dossier").
		Joins("left join dossiers on dossiers.partner_id = partners.id and dossiers.version = partners.version")
}

// Get returns a partner with the dossier in force.
func (p *Partners) Get(ctx context.Context, actor models.Actor, id int64) (models.Partner, error) {
	if err := actor.RequireFor(models.ViewPartner, id); err != nil {
		return models.Partner{}, err
	}
	partner, err := Find(p.db.Read(ctx), id)
	if actor.Role == models.PartnerUser {
		partner.StatusReason = ""
	}
	return partner, err
}

var newestFirst = store.Order[models.Partner]{
	ID:  "partners.id",
	Key: func(p models.Partner) (time.Time, int64) { return p.CreatedAt, p.ID },
}

// List returns the partners that match the filters search (a name, a brand, an NPWP or a client id) and status.
func (p *Partners) List(ctx context.Context, actor models.Actor, filters models.Form) (models.Page[models.Partner], error) {
	var problems models.Problems
	search := models.Read(&problems, "search", filters["search"], models.Optional(models.ParseName))
	status := models.Read(&problems, "status", filters["status"], models.Optional(models.OneOf(models.PartnerStatuses)))
	if err := errors.Join(actor.Require(models.ViewPartner), problems.Err()); err != nil {
		return models.Page[models.Partner]{}, err
	}
	if npwp, err := models.ParseNPWP(search); err == nil {
		search = npwp
	}
	return newestFirst.Page(withDossiers(p.db.Read(ctx)).Scopes(
		store.Visible(actor, models.ViewPartner, "partners.id"),
		store.If("status = ?", status),
		store.If(`name ilike ? or content#>>'{company,brand}' ilike ? or content#>>'{company,npwp}' like ?
			or partners.id in (select partner_id from clients where public_id ilike ?)`, store.Containing(search)),
	), filters["page"])
}

// Names returns the approved partners for which the actor has the permission, by name and without their dossiers.
func (p *Partners) Names(ctx context.Context, actor models.Actor, permission models.Permission) ([]models.Partner, error) {
	return store.All[models.Partner](p.db.Read(ctx).Select("id, name, status, version").
		Scopes(store.Visible(actor, permission, "id")).Where("version > 0").Order("name"))
}

// Understaffed returns the partners at which a PIC role is vacant, and whose dossier the actor could mend.
func (p *Partners) Understaffed(ctx context.Context, actor models.Actor) ([]models.Partner, error) {
	return store.All[models.Partner](p.db.Read(ctx).Select("id, name").Scopes(store.Visible(actor, models.ManagePartner, "id")).
		Where(`version > 0 and ? > (
			select count(distinct seats.role) from seats join users on users.id = user_id
			where partner_id = partners.id and users.status <> ?)`, len(models.PICRoles), models.UserDeactivated).
		Order("name").Limit(store.PageSize))
}

type dossier struct {
	PartnerID int64
	Version   int
	ChangeID  int64
	Content   models.Dossier `gorm:"serializer:json"`
	CreatedAt time.Time
}

// Version returns one version of a partner's dossier. Version 0 is the blank one.
func Version(db *gorm.DB, partnerID int64, version int) (models.Dossier, error) {
	if version == 0 {
		return models.Dossier{}, nil
	}
	row, err := store.One[dossier](db.Where("partner_id = ? and version = ?", partnerID, version))
	return row.Content, err
}

// Adopt puts the next version of a dossier in force, and returns the partner as it then stands.
func Adopt(tx *store.Tx, by models.Agent, partner models.Partner, next models.Dossier, changeID int64) (models.Partner, error) {
	var before models.Facts
	if partner.Approved() {
		before = partner.Dossier.Facts()
	} else {
		partner.Status = models.PartnerActive
	}
	before, after := models.Differences(before, next.Facts())
	partner.Version, partner.Name, partner.Dossier = partner.Version+1, next.Company.Name, next
	after["version"] = strconv.Itoa(partner.Version)
	return partner, errors.Join(
		tx.Create(&dossier{partner.ID, partner.Version, changeID, next, tx.Now}).Error,
		tx.Save(&partner).Error,
		audit.Record(tx, models.Event{Action: models.DossierAdopted, Actor: by, Object: partner.Object(), PartnerID: partner.ID, Before: before, After: after}),
	)
}

// SaveApplicant stores a partner that has no approved dossier, and so no access. A new one gets its id.
func SaveApplicant(tx *store.Tx, partner *models.Partner, status models.PartnerStatus) error {
	partner.Status = status
	return tx.Save(partner).Error
}
