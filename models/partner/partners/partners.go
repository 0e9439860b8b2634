// Package partners keeps the companies that call the API, and the versions of their dossiers.
package partners

import (
	"context"
	"errors"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Partners is every company that has been registered.
type Partners struct {
	db    *store.DB
	users *users.Users
}

// New returns the partners in db.
func New(db *store.DB, users *users.Users) *Partners { return &Partners{db, users} }

// Find returns a partner with the dossier in force. The caller has checked who asks.
func Find(db *gorm.DB, id int64) (models.Partner, error) {
	partner, err := partnerTable.One(
		db.Select(partnerColumns+", (select name from users where id = assignee_id) as assignee_name").
			Where("id = ?", id),
	)
	if err == nil {
		partner.Dossier, err = Version(db.Session(&gorm.Session{NewDB: true}), id, partner.Version)
	}
	return partner, err
}

var (
	partnerTable = store.Seal[models.Partner]()
	dossierTable = store.Seal[dossier]("partner_id", "version")

	partnerColumns = store.Columns[models.Partner]("partners")
	dossierColumns = store.Columns[dossier]("dossiers")
)

// Create stores a new partner, and gives it its id.
func Create(tx *store.Tx, partner *models.Partner) error { return partnerTable.Insert(tx, partner) }

// Save stores what has been done to a partner. One that has ended loses any early sandbox.
func Save(tx *store.Tx, partner models.Partner) error {
	return partnerTable.Edit(tx, partner.ID, func(stored *models.Partner) {
		if partner.Provisional = stored.Provisional; partner.Ended() {
			partner.Provisional = nil
		}
		*stored = partner
	})
}

// SetProvisional says what an applicant's sandbox runs on.
func SetProvisional(tx *store.Tx, id int64, settings models.Dossier) error {
	return partnerTable.Edit(
		tx,
		id,
		func(stored *models.Partner) { stored.Provisional = &settings },
	)
}

func withDossiers(db *gorm.DB) *gorm.DB {
	return db.Table("partners").
		Select("partners.*, dossiers.content as dossier, (select name from users where id = assignee_id) as assignee_name").
		Joins("left join dossiers on dossiers.partner_id = partners.id and dossiers.version = partners.version")
}

// Get returns a partner with the dossier in force.
func (p *Partners) Get(ctx context.Context, actor models.Actor, id int64) (models.Partner, error) {
	if err := actor.RequireFor(models.ViewPartner, id); err != nil {
		return models.Partner{}, err
	}
	partner, err := Find(p.db.Session(ctx), id)
	return ShownTo(actor, partner), err
}

// ShownTo returns a partner without what is for staff only, unless the actor is staff.
func ShownTo(actor models.Actor, partner models.Partner) models.Partner {
	return models.ShownTo(actor, partner)
}

var newestFirst = store.Order[models.Partner]{
	ID:  "partners.id",
	Key: func(p models.Partner) (time.Time, int64) { return p.CreatedAt, p.ID },
}

// Filter narrows the list of partners. Search is a name, a brand, an NPWP or a
// client id.
type Filter struct {
	Search string
	Status models.PartnerStatus
	Page   string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *Filter) check() models.Problems {
	var problems models.Problems
	f.Search = models.Read(&problems, "search", f.Search, models.Optional(models.ParseName))
	f.Status = models.OptionalChoice(&problems, "status", f.Status, models.PartnerStatuses)
	return problems
}

// List returns the partners that match filter.
func (p *Partners) List(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) (models.Page[models.Partner], error) {
	query, err := matching(p.db.Session(ctx), actor, filter)
	if err != nil {
		return models.Page[models.Partner]{}, err
	}
	page, err := newestFirst.Page(query, filter.Page)
	page.Items = models.AllShownTo(actor, page.Items)
	return page, err
}

// Matching is List with no pages, the oldest first.
func Matching(db *gorm.DB, actor models.Actor, filter Filter) ([]models.Partner, error) {
	query, err := matching(db, actor, filter)
	if err != nil {
		return nil, err
	}
	return store.All[models.Partner](query.Order("partners.id"))
}

func matching(db *gorm.DB, actor models.Actor, filter Filter) (*gorm.DB, error) {
	problems := filter.check()
	if err := errors.Join(actor.Require(models.ViewPartner), problems.Err()); err != nil {
		return nil, err
	}
	if npwp, err := models.ParseNPWP(filter.Search); err == nil {
		filter.Search = npwp
	}
	const named = `name ilike ? or content#>>'{company,brand}' ilike ? or npwp like ?
		or partners.id in (select partner_id from clients where public_id ilike ?)`
	return withDossiers(db).Scopes(
		store.Visible(actor, models.ViewPartner, "partners.id"),
		store.If("status = ?", filter.Status),
		store.If(named, store.Containing(filter.Search)),
	), nil
}

// Names returns the partners for which the actor has the permission, by name and without their dossiers.
func (p *Partners) Names(
	ctx context.Context,
	actor models.Actor,
	permission models.Permission,
) ([]models.Partner, error) {
	return store.All[models.Partner](p.db.Session(ctx).Select("id, name, status, version").
		Scopes(store.Visible(actor, permission, "id")).Order("name"))
}

// Understaffed returns the partners at which a PIC role is vacant, and whose dossier the actor could mend.
func (p *Partners) Understaffed(ctx context.Context, actor models.Actor) ([]models.Partner, error) {
	return store.All[models.Partner](
		p.db.Session(ctx).
			Select("id, name").
			Scopes(store.Visible(actor, models.ManagePartner, "id")).
			Where(`version > 0 and status <> 'terminated' and ? > (
			select count(distinct seats.role) from seats join users on users.id = user_id
			where partner_id = partners.id and users.status <> ?)`, len(models.PICRoles), models.UserDeactivated).
			Order("name").
			Limit(store.PageSize),
	)
}

type dossier struct {
	PartnerID int64
	Version   int
	ChangeID  int64
	Content   models.Dossier `gorm:"serializer:json"`
	CreatedAt time.Time
	Seal      string
}

// Version returns one version of a partner's dossier. Version 0 is the blank one.
func Version(db *gorm.DB, partnerID int64, version int) (models.Dossier, error) {
	if version == 0 {
		return models.Dossier{}, nil
	}
	row, err := dossierTable.One(
		db.Select(dossierColumns).Where("partner_id = ? and version = ?", partnerID, version),
	)
	return row.Content, err
}

// Adopt puts the next version of a dossier in force, and returns the partner as it then stands.
func Adopt(
	tx *store.Tx,
	by models.Agent,
	partner models.Partner,
	next models.Dossier,
	changeID int64,
) (models.Partner, error) {
	var before models.Facts
	if partner.Approved() {
		before = partner.Dossier.Facts()
	} else {
		partner.Status, partner.StatusSince, partner.StatusReason = models.PartnerActive, tx.Now, ""
	}
	before, after := models.Differences(before, next.Facts())
	partner.Version, partner.Dossier = partner.Version+1, next
	partner.Identify(next)
	after["version"] = strconv.Itoa(partner.Version)
	return partner, errors.Join(
		dossierTable.Insert(
			tx,
			&dossier{
				PartnerID: partner.ID,
				Version:   partner.Version,
				ChangeID:  changeID,
				Content:   next,
			},
		),
		Save(tx, partner),
		audit.Record(
			tx,
			models.Event{
				Action:    models.DossierAdopted,
				Actor:     by,
				Object:    partner.Object(),
				PartnerID: partner.ID,
				Before:    before,
				After:     after,
			},
		),
	)
}

// VersionOf is Version for a person who asks.
func (p *Partners) VersionOf(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	version int,
) (models.Dossier, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return models.Dossier{}, err
	}
	return Version(p.db.Session(ctx), partnerID, version)
}

// Versions lists those of a partner's dossier, the newest first.
func (p *Partners) Versions(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) ([]models.DossierVersion, error) {
	if err := actor.RequireFor(models.ViewPartner, partnerID); err != nil {
		return nil, err
	}
	return store.All[models.DossierVersion](
		p.db.Session(ctx).
			Table("dossiers").
			Select("version, change_id, created_at").
			Where("partner_id = ?", partnerID).
			Order("version desc"),
	)
}

// QueueLength is the most applications that Queue returns for a screen.
const QueueLength = 200

// QueueFilter narrows the queue of applications. A zero field narrows nothing.
type QueueFilter struct {
	Status models.PartnerStatus
	Holder models.Assignment
}

// check normalises the filter, and returns what is wrong with it.
func (f *QueueFilter) check() models.Problems {
	var problems models.Problems
	f.Status = models.OptionalChoice(&problems, "status", f.Status, models.ApplyingStatuses)
	f.Holder = models.OptionalChoice(&problems, "holder", f.Holder, models.Assignments)
	return problems
}

// Queue returns the open applications that match filter. Those that the provider
// has to act on come first, and among them those that have stood longest.
func (p *Partners) Queue(
	ctx context.Context,
	actor models.Actor,
	filter QueueFilter,
) ([]models.Partner, error) {
	problems := filter.check()
	if err := errors.Join(actor.Require(models.ViewQueues), problems.Err()); err != nil {
		return nil, err
	}
	query := withDossiers(
		p.db.Session(ctx),
	).Where("status in ?", models.ApplyingStatuses).
		Scopes(store.If("status = ?", filter.Status))
	switch filter.Holder {
	case models.HeldByMe:
		query = query.Where("assignee_id = ?", actor.ID)
	case models.HeldByNobody:
		query = query.Where("assignee_id = 0")
	}
	if !models.Exporting(ctx) {
		query = query.Limit(QueueLength)
	}
	return store.All[models.Partner](
		query.Order("status not in ('submitted', 'in_review', 'awaiting'), status_since, id"),
	)
}

// DocumentTable is sealed, since an accepted paper is part of what gets a dossier approved.
var DocumentTable = store.Seal[models.Document]()

// Documents returns a partner's files as they stand at now, but for those removed. The caller has checked who asks.
func Documents(db *gorm.DB, partnerID int64, now time.Time) (models.Documents, error) {
	documents, err := DocumentTable.All(
		db.Where("partner_id = ? and status <> ?", partnerID, models.DocumentRemoved).Order("id"),
	)
	for i, document := range documents {
		documents[i] = document.AsOf(now)
	}
	return documents, err
}

// OnlineApplications says whether companies may apply for themselves. They may until the provider says otherwise.
const OnlineApplications store.Setting[bool] = "online_applications"
