package approvals

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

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
	problems := filter.check()
	query := a.visible(ctx, actor).Scopes(
		store.If("status = ?", filter.Status),
		store.If("kind = ?", filter.Kind),
		store.If("partner_id = ?", filter.PartnerID),
	)
	if err := errors.Join(actor.Require(models.UseConsole), problems.Err()); err != nil {
		return models.Page[models.Change]{}, err
	}
	page, err := newestFirst.Page(query, filter.Page)
	if err != nil {
		return models.Page[models.Change]{}, err
	}
	page.Items, err = a.shownTo(ctx, actor, page.Items)
	return page, err
}

// all returns the changes that query finds, as the actor may read them.
func (a *Approvals) all(
	ctx context.Context,
	actor models.Actor,
	query *gorm.DB,
) ([]models.Change, error) {
	changes, err := store.All[models.Change](query)
	if err != nil {
		return nil, err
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

// Waiting returns the oldest of the changes that the actor could decide.
func (a *Approvals) Waiting(ctx context.Context, actor models.Actor) ([]models.Change, error) {
	return a.all(ctx, actor, a.waiting(ctx, actor).Order("proposed_at, id").Limit(store.PageSize))
}

// CountWaiting counts all that the actor could decide.
func (a *Approvals) CountWaiting(ctx context.Context, actor models.Actor) (count int64, err error) {
	err = a.waiting(ctx, actor).Count(&count).Error
	return count, err
}

func (a *Approvals) waiting(ctx context.Context, actor models.Actor) *gorm.DB {
	return a.changes(ctx, actor, func(rule models.ChangeRule) models.Permission { return rule.Decide }).
		Where("status = 'awaiting' and proposed_by <> ?", actor.ID).
		Where("(subject_kind, subject_id) <> (?, ?)", models.ObjectUser, actor.Object().ID)
}

// AwaitingOn returns the changes of one thing that wait for a decision.
func (a *Approvals) AwaitingOn(
	ctx context.Context,
	actor models.Actor,
	subject models.Object,
) ([]models.Change, error) {
	return a.all(ctx, actor, a.visible(ctx, actor).
		Where("status = 'awaiting' and subject_kind = ? and subject_id = ?", subject.Kind, subject.ID).
		Order("id desc").Limit(store.PageSize))
}

// Mine returns the actor's own proposals that still wait, or that someone else has rejected or overtaken in the past week.
func (a *Approvals) Mine(ctx context.Context, actor models.Actor) ([]models.Change, error) {
	return a.all(ctx, actor, a.visible(ctx, actor).
		Where("proposed_by = ?", actor.ID).
		Where("status in ('awaiting', 'scheduled') or status <> 'approved' and decided_by <> proposed_by and decided_at > ?", a.db.Now().AddDate(0, 0, -7)).
		Order("proposed_at desc, id desc").Limit(store.PageSize))
}

func (a *Approvals) visible(ctx context.Context, actor models.Actor) *gorm.DB {
	return a.changes(
		ctx,
		actor,
		func(rule models.ChangeRule) models.Permission { return rule.View },
	)
}

// changes selects, without their payloads, the changes for which the actor has the permission that their kind's rule gives.
func (a *Approvals) changes(
	ctx context.Context,
	actor models.Actor,
	permissionOf func(models.ChangeRule) models.Permission,
) *gorm.DB {
	db := a.db.Session(ctx)
	permitted := db.Where("false")
	for _, kind := range models.ChangeKinds {
		if everyone, partners := actor.Scope(permissionOf(models.ChangeRules[kind])); everyone {
			permitted = permitted.Or("kind = ?", kind)
		} else if len(partners) > 0 {
			permitted = permitted.Or("kind = ? and partner_id in ?", kind, partners)
		}
	}
	return db.Model(&models.Change{}).Omit("before").Where(permitted)
}
