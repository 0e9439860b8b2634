package partners

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// NPWPs returns the tax number of every partner and applicant, in its long form.
func NPWPs(db *gorm.DB) (map[string]bool, error) {
	var all []string
	if err := db.Table("partners").Where("npwp <> ''").Pluck("npwp", &all).Error; err != nil {
		return nil, fmt.Errorf("listing the partners' NPWPs: %w", err)
	}
	known := make(map[string]bool, len(all))
	for _, npwp := range all {
		known[npwp] = true
	}
	return known, nil
}

// MovedFilter narrows the list of moved-in partners.
type MovedFilter struct {
	Owed models.Owed
	Page string // a cursor of models.Page
}

// Moved returns the partners in business that have moved in.
func (p *Partners) Moved(
	ctx context.Context,
	actor models.Actor,
	filter MovedFilter,
) (models.Page[models.Partner], error) {
	if err := actor.Require(models.ViewQueues); err != nil {
		return models.Page[models.Partner]{}, err
	}
	var problems models.Problems
	owed := models.OptionalChoice(&problems, "owed", filter.Owed, models.AllOwed)
	if err := problems.Err(); err != nil {
		return models.Page[models.Partner]{}, err
	}
	query := withDossiers(p.db.Session(ctx)).Scopes(owing(owed, p.db.Now()))
	return newestFirst.Page(query, filter.Page)
}

// CountOverdue returns how many moved-in partners owe papers past their day.
func (p *Partners) CountOverdue(ctx context.Context, actor models.Actor) (int64, error) {
	if err := actor.Require(models.ViewQueues); err != nil {
		return 0, err
	}
	var count int64
	err := p.db.Session(ctx).Table("partners").
		Scopes(owing(models.OwesOverdue, p.db.Now())).
		Count(&count).Error
	if err != nil {
		return 0, fmt.Errorf("counting the overdue partners: %w", err)
	}
	return count, nil
}

// owing keeps the moved-in partners in business, and of those the ones that owe what.
func owing(what models.Owed, now time.Time) store.Filter {
	return func(db *gorm.DB) *gorm.DB {
		db = db.Where("channel = ? and partners.status in ?", models.MovedIn, models.InBusiness)
		switch what {
		case models.OwesPapers:
			return db.Where("complete_by <> ''")
		case models.OwesOverdue:
			return db.Where("complete_by <> '' and complete_by < ?", models.Day(now))
		case models.OwedInvitation:
			return db.Where("uninvited")
		default:
			return db
		}
	}
}
