package topups

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// stuckAfter keeps the top-ups that are only a few seconds from their answer
// out of the queue.
const stuckAfter = time.Minute

var oldestFirst = store.Order[models.StuckTopup]{
	Time:      "created_at",
	ID:        "id",
	Ascending: true,
	Key:       func(t models.StuckTopup) (time.Time, int64) { return t.CreatedAt, t.ID },
}

const stuckColumns = withPartnerName + `,
	(
		select text from sayings where topup_id = topups.id
		order by last_at desc, first_at desc limit 1
	) as said,
	(select trying_since from transfers where topup_id = topups.id) as trying_since,
	(
		select max(id) from changes
		where subject_kind = 'topup' and subject_id = reference and status = 'awaiting'
	) as change_id`

func (t *Topups) stuck(ctx context.Context) *gorm.DB {
	return t.db.Session(ctx).
		Table("topups").
		Where("status = 'pending' and mode = 'live' and held_until is null").
		Where("created_at <= ?", t.db.Now().Add(-stuckAfter))
}

// StuckFilter narrows the stuck top-ups to those of one upstream.
type StuckFilter struct {
	Wallet string
	Page   string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *StuckFilter) check() models.Problems {
	var problems models.Problems
	f.Wallet = models.Read(&problems, "wallet", f.Wallet, models.Optional(models.ParseWalletCode))
	return problems
}

// Stuck returns the live top-ups that have been pending for over a minute, the
// oldest first.
func (t *Topups) Stuck(
	ctx context.Context,
	actor models.Actor,
	filter StuckFilter,
) (models.Page[models.StuckTopup], error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return models.Page[models.StuckTopup]{}, err
	}
	if err := filter.check().Err(); err != nil {
		return models.Page[models.StuckTopup]{}, err
	}
	query := t.stuck(ctx).Scopes(store.If("wallet = ?", filter.Wallet))
	return oldestFirst.Page(query.Select(stuckColumns), filter.Page)
}

// CountStuck counts the top-ups that Stuck lists.
func (t *Topups) CountStuck(ctx context.Context, actor models.Actor) (int64, error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return 0, err
	}
	var count int64
	if err := t.stuck(ctx).Count(&count).Error; err != nil {
		return 0, fmt.Errorf("counting stuck top-ups: %w", err)
	}
	return count, nil
}
