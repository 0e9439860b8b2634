package reconcile

import (
	"context"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

func (rs *Reconciliations) listed(ctx context.Context) *gorm.DB {
	return rs.db.Session(ctx).Select(`id, partner_id, wallet, file_name, digest, layout,
		first_day, last_day, rows, matched, created_by, created_at,
		headings, notes, uploads, stored_as, discarded_by, discard_reason,
		(select name from partners where id = partner_id) as partner_name,
		(select count(*) ` + fromOpenBreaks + `) as open_breaks`)
}

const fromOpenBreaks = `from breaks
	where reconciliation_id = reconciliations.id and closed_at is null and ` + notDiscarded

var newestFirst = store.Order[models.Reconciliation]{
	ID:  "id",
	Key: func(r models.Reconciliation) (time.Time, int64) { return r.CreatedAt, r.ID },
}

// List returns them, the newest first.
func (rs *Reconciliations) List(
	ctx context.Context,
	actor models.Actor,
	cursor string,
) (models.Page[models.Reconciliation], error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return models.Page[models.Reconciliation]{}, err
	}
	return newestFirst.Page(rs.listed(ctx), cursor)
}

// OfDay returns the latest of those whose period has that WIB day.
func (rs *Reconciliations) OfDay(
	ctx context.Context,
	actor models.Actor,
	day string,
) ([]models.Reconciliation, error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return nil, err
	}
	return store.All[models.Reconciliation](
		rs.listed(ctx).
			Where(notDiscarded).
			Where("layout is not null and ? between first_day and last_day", day).
			Order("id desc").
			Limit(store.PageSize),
	)
}

// Unfinished returns the oldest of those that have open breaks, or wait for Map.
func (rs *Reconciliations) Unfinished(
	ctx context.Context,
	actor models.Actor,
) ([]models.Reconciliation, error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return nil, err
	}
	return store.All[models.Reconciliation](rs.listed(ctx).
		Where(notDiscarded).
		Where("layout is null or exists (select " + fromOpenBreaks + ")").
		Order("id").Limit(store.PageSize))
}

// Get returns one, and how many breaks it has of each kind.
func (rs *Reconciliations) Get(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.Reconciliation, []models.BreakCount, error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return models.Reconciliation{}, nil, err
	}
	r, err := store.One[models.Reconciliation](rs.listed(ctx).Where("id = ?", id))
	if err != nil {
		return models.Reconciliation{}, nil, err
	}
	counts, err := store.All[models.BreakCount](rs.db.Session(ctx).Table("breaks").
		Select(`kind, count(*) as "all", count(*) filter (where closed_at is null) as open`).
		Where("reconciliation_id = ?", id).
		Group("kind"))
	if err != nil {
		return models.Reconciliation{}, nil, fmt.Errorf("counting breaks: %w", err)
	}
	slices.SortFunc(counts, func(a, b models.BreakCount) int {
		return slices.Index(models.BreakKinds, a.Kind) - slices.Index(models.BreakKinds, b.Kind)
	})
	return r, counts, nil
}
