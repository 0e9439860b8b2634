package partners

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

var newestFirst = store.Order[models.Partner]{
	ID:  "partners.id",
	Key: func(p models.Partner) (time.Time, int64) { return p.CreatedAt, p.ID },
}

// Filter narrows the list of partners. Search is whatever the search box finds a
// partner by.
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
	actor = actor.Within(models.ReadPartners)
	query, err := matching(p.db.Session(ctx), actor, filter)
	if err != nil {
		return models.Page[models.Partner]{}, err
	}
	page, err := newestFirst.Page(query, filter.Page)
	if err != nil {
		return models.Page[models.Partner]{}, err
	}
	page.Items = models.AllShownTo(actor, page.Items)
	return page, nil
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
	if err := actor.Require(models.ViewPartner); err != nil {
		return nil, err
	}
	if err := filter.check().Err(); err != nil {
		return nil, err
	}
	return withDossiers(db).Scopes(
		store.Visible(actor, models.ViewPartner, "partners.id"),
		store.If("status = ?", filter.Status),
		meantBy(filter.Search),
	), nil
}

func withDossiers(db *gorm.DB) *gorm.DB {
	const inForce = "dossiers.partner_id = partners.id and dossiers.version = partners.version"
	return db.Table("partners").
		Select("partners.*, dossiers.content as dossier, " + assigneeName).
		Joins("left join dossiers on " + inForce)
}

// Names returns the partners for which the actor has the permission, by name and
// without their dossiers.
func (p *Partners) Names(
	ctx context.Context,
	actor models.Actor,
	permission models.Permission,
) ([]models.Partner, error) {
	query := p.db.Session(ctx).
		Select("id, name, status, version").
		Scopes(store.Visible(actor, permission, "id")).
		Order("name")
	return store.All[models.Partner](query)
}

// Understaffed returns the partners at which a PIC role is vacant, and whose dossier
// the actor could mend.
func (p *Partners) Understaffed(ctx context.Context, actor models.Actor) ([]models.Partner, error) {
	const rolesFilled = `(
		select count(distinct seats.role) from seats join users on users.id = user_id
		where partner_id = partners.id and users.status <> ?)`
	query := p.db.Session(ctx).
		Select("id, name").
		Scopes(store.Visible(actor, models.ManagePartner, "id")).
		Where("version > 0 and status <> 'terminated'").
		Where(rolesFilled+" < ?", models.UserDeactivated, len(models.PICRoles)).
		Order("name").
		Limit(store.PageSize)
	return store.All[models.Partner](query)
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
// has to act on come first, and among them those that have waited longest.
func (p *Partners) Queue(
	ctx context.Context,
	actor models.Actor,
	filter QueueFilter,
) ([]models.Partner, error) {
	if err := actor.Require(models.ViewQueues); err != nil {
		return nil, err
	}
	if err := filter.check().Err(); err != nil {
		return nil, err
	}
	query := withDossiers(p.db.Session(ctx)).
		Where("status in ?", models.ApplyingStatuses).
		Scopes(store.If("status = ?", filter.Status)).
		Order("status not in ('submitted', 'in_review', 'awaiting'), status_since, id")
	switch filter.Holder {
	case models.HeldByMe:
		query = query.Where("assignee_id = ?", actor.ID)
	case models.HeldByNobody:
		query = query.Where("assignee_id = 0")
	}
	if !models.Exporting(ctx) {
		query = query.Limit(QueueLength)
	}
	return store.All[models.Partner](query)
}

// Agenda returns what an officer has to work on, at most limit of each kind: applications
// that wait for the provider, the oldest first, and then the officer's own drafts, the
// newest first. An import makes drafts by the hundred, so those come last until they
// are edited.
func (p *Partners) Agenda(
	ctx context.Context,
	actor models.Actor,
	limit int,
) ([]models.Partner, error) {
	if err := actor.Require(models.ViewQueues); err != nil {
		return nil, err
	}
	const waits = "status = 'submitted' or status in ('in_review', 'awaiting') and assignee_id = ?"
	waiting, err := store.All[models.Partner](withDossiers(p.db.Session(ctx)).
		Where(waits, actor.ID).
		Order("status_since, id").
		Limit(limit))
	if err != nil {
		return nil, fmt.Errorf("reading the applications that wait: %w", err)
	}
	const isUntouchedImport = `channel = '` + string(models.Imported) + `' and status = 'draft'
		and not exists (select from drafts where drafts.partner_id = partners.id and revision > 1)`
	own, err := store.All[models.Partner](withDossiers(p.db.Session(ctx)).
		Where("status in ? and assignee_id = ?", models.ApplyingStatuses, actor.ID).
		Where("status not in ('submitted', 'in_review', 'awaiting')").
		Order(isUntouchedImport + ", status_since desc, id desc").
		Limit(limit))
	if err != nil {
		return nil, fmt.Errorf("reading an officer's drafts: %w", err)
	}
	return append(waiting, own...), nil
}
