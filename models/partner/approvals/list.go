package approvals

import (
	"context"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// Get returns a change.
func (a *Approvals) Get(ctx context.Context, actor models.Actor, id int64) (models.Change, error) {
	actor = actor.Within(models.ReadChanges)
	db := a.db.Session(ctx)
	c, err := Find(db, actor, id)
	if err != nil {
		return models.Change{}, err
	}
	if dossier := c.Payload.Dossier; dossier != nil {
		c.Documents = dossier.Documents
		c.Warnings, err = c.warnings(db, actor, a.db.Now())
		if err != nil {
			return models.Change{}, err
		}
		if err := c.showAsApplied(db); err != nil {
			return models.Change{}, err
		}
	}
	if warn := a.effects[c.Kind].Warn; warn != nil && c.Open() {
		c.Warnings, err = warn(db, actor, c)
		if err != nil {
			return models.Change{}, err
		}
	}
	ofGrants, err := a.grantWarnings(db, actor, c)
	if err != nil {
		return models.Change{}, err
	}
	ofRivals, err := a.rivalWarnings(db, actor, c)
	if err != nil {
		return models.Change{}, err
	}
	ofLacks, err := a.lackWarnings(db, c)
	if err != nil {
		return models.Change{}, err
	}
	c.Warnings = slices.Concat(ofRivals, ofGrants, ofLacks, c.Warnings)
	if c.Status == models.ChangeAwaiting && c.CheckDecider(actor) == nil {
		c.Barrier, err = barrier(db, c, actor, a.db.Now())
		if err != nil {
			return models.Change{}, err
		}
	}
	var handovers models.Handovers
	if c.Status == models.ChangeApproved {
		handovers = c.Payload.Handovers
	}
	if c.Open() {
		handovers, err = c.handovers(db)
		if err != nil {
			return models.Change{}, err
		}
	}
	c.Handovers = handovers.KnownTo(actor)
	shown, err := a.shownTo(ctx, actor, []models.Change{c.Change})
	if err != nil {
		return models.Change{}, err
	}
	return shown[0], nil
}

var newestFirst = store.Order[models.Change]{
	Time: "proposed_at", ID: "id",
	Key: func(c models.Change) (time.Time, int64) { return c.ProposedAt, c.ID },
}

// Filter narrows the list of changes. A zero field narrows nothing.
type Filter struct {
	models.Input

	Status    models.ChangeStatus
	Kind      models.ChangeKind
	PartnerID int64
	Page      string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *Filter) check() models.Problems {
	problems := f.Problems()
	f.Status = models.OptionalChoice(&problems, "status", f.Status, models.ChangeStatuses)
	f.Kind = models.OptionalChoice(&problems, "kind", f.Kind, models.ChangeKinds)
	return problems
}

// List returns the changes that match filter.
func (a *Approvals) List(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) (models.Page[models.Change], error) {
	actor = actor.Within(models.ReadChanges)
	if err := actor.Require(models.UseConsole); err != nil {
		return models.Page[models.Change]{}, err
	}
	if err := filter.check().Err(); err != nil {
		return models.Page[models.Change]{}, err
	}
	query := a.visible(ctx, actor).Scopes(
		store.If("status = ?", filter.Status),
		store.If("kind = ?", filter.Kind),
		store.If("partner_id = ?", filter.PartnerID),
	)
	page, err := newestFirst.Page(query, filter.Page)
	if err != nil {
		return models.Page[models.Change]{}, err
	}
	page.Items, err = a.shownTo(ctx, actor, page.Items)
	return page, err
}

// Waiting returns the oldest of the changes that the actor could decide.
func (a *Approvals) Waiting(ctx context.Context, actor models.Actor) ([]models.Change, error) {
	query := a.decidable(ctx, actor).Order("proposed_at, id")
	return a.firstPage(ctx, actor, query)
}

// CountWaiting counts the changes that the actor could decide.
func (a *Approvals) CountWaiting(ctx context.Context, actor models.Actor) (int64, error) {
	var count int64
	if err := a.decidable(ctx, actor).Count(&count).Error; err != nil {
		return 0, fmt.Errorf("counting the waiting changes: %w", err)
	}
	return count, nil
}

// AwaitingOn returns the changes of one subject that wait for a decision.
func (a *Approvals) AwaitingOn(
	ctx context.Context,
	actor models.Actor,
	subject models.Object,
) ([]models.Change, error) {
	query := a.visible(ctx, actor).
		Where("status = 'awaiting'").
		Where("subject_kind = ? and subject_id = ?", subject.Kind, subject.ID).
		Order("id desc")
	return a.firstPage(ctx, actor, query)
}

// Mine returns the actor's own proposals that still wait, or that someone else has
// rejected or overtaken in the past week.
func (a *Approvals) Mine(ctx context.Context, actor models.Actor) ([]models.Change, error) {
	const stoppedSince = "status <> 'approved' and decided_by <> proposed_by and decided_at > ?"
	weekAgo := a.db.Now().AddDate(0, 0, -7)
	query := a.visible(ctx, actor).
		Where("proposed_by = ?", actor.ID).
		Where(isOpen+" or "+stoppedSince, weekAgo).
		Order("proposed_at desc, id desc")
	return a.firstPage(ctx, actor, query)
}

func (a *Approvals) visible(ctx context.Context, actor models.Actor) *gorm.DB {
	toView := func(rule models.ChangeRule) models.Permission { return rule.View }
	return a.permitted(ctx, actor, toView)
}

func (a *Approvals) decidable(ctx context.Context, actor models.Actor) *gorm.DB {
	toDecide := func(rule models.ChangeRule) models.Permission { return rule.Decide }
	return a.permitted(ctx, actor, toDecide).
		Where("status = 'awaiting' and proposed_by <> ?", actor.ID).
		Where("(subject_kind, subject_id) <> (?, ?)", models.ObjectUser, actor.Object().ID)
}

// permitted selects, without their payloads, the changes for which the actor has the
// permission that their kind's rule gives.
func (a *Approvals) permitted(
	ctx context.Context,
	actor models.Actor,
	permissionOf func(models.ChangeRule) models.Permission,
) *gorm.DB {
	db := a.db.Session(ctx)
	condition := db.Where("false")
	for _, kind := range models.ChangeKinds {
		everyone, partnerIDs := actor.Scope(permissionOf(models.ChangeRules[kind]))
		switch {
		case everyone:
			condition = condition.Or("kind = ?", kind)
		case len(partnerIDs) > 0:
			condition = condition.Or("kind = ? and partner_id in ?", kind, partnerIDs)
		}
	}
	return db.Model(&models.Change{}).Omit("before").Where(condition)
}

// firstPage returns the first changes that query finds, as the actor may read them.
func (a *Approvals) firstPage(
	ctx context.Context,
	actor models.Actor,
	query *gorm.DB,
) ([]models.Change, error) {
	changes, err := store.All[models.Change](query.Limit(store.PageSize))
	if err != nil {
		return nil, fmt.Errorf("listing changes: %w", err)
	}
	return a.shownTo(ctx, actor, changes)
}

// shownTo is the last step of every command that returns changes. A partner's people read
// what they wrote themselves, so it finds out who wrote each text.
func (a *Approvals) shownTo(
	ctx context.Context,
	actor models.Actor,
	changes []models.Change,
) ([]models.Change, error) {
	if actor.Role != models.PartnerUser || len(changes) == 0 {
		return changes, nil
	}
	var authors []int64
	for _, c := range changes {
		authors = append(authors, c.ProposedBy, c.DecidedBy)
	}
	slices.Sort(authors)
	pics, err := users.PICsAmong(a.db.Session(ctx), slices.Compact(authors))
	if err != nil {
		return nil, fmt.Errorf("finding the authors of changes: %w", err)
	}
	for i, c := range changes {
		changes[i].ProposedByPIC = slices.Contains(pics, c.ProposedBy)
		changes[i].DecidedByPIC = slices.Contains(pics, c.DecidedBy)
	}
	return models.AllShownTo(actor, changes), nil
}
