package reviews

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

const intervalsSetting store.Setting[models.ReviewIntervals] = "review_intervals"

// Intervals returns the months between reviews.
func (r *Reviews) Intervals(
	ctx context.Context,
	actor models.Actor,
) (models.ReviewIntervals, error) {
	if err := actor.Require(models.ViewQueues); err != nil {
		return models.ReviewIntervals{}, err
	}
	return intervalsSetting.Get(r.db.Session(ctx), models.DefaultReviewIntervals)
}

// IntervalsInput is the months between reviews.
type IntervalsInput struct {
	models.Input

	Months models.ReviewIntervals
}

// SetIntervals moves every partner's next review.
func (r *Reviews) SetIntervals(
	ctx context.Context,
	actor models.Actor,
	input IntervalsInput,
) error {
	if err := actor.Require(models.ManageForm); err != nil {
		return err
	}
	if err := input.Problems().Err(); err != nil {
		return err
	}
	next := input.Months
	isOrdered := next.High <= next.Medium && next.Medium <= next.Low
	if !isOrdered || next.High < 1 || next.Low > models.MaxReviewMonths {
		return models.Refuse(models.Invalid, "error.interval_order")
	}
	return r.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		current, err := intervalsSetting.Get(tx.DB, models.DefaultReviewIntervals)
		if err != nil {
			return err
		}
		if current == next {
			return approvals.ErrUnchanged
		}
		if err := intervalsSetting.Set(tx, next); err != nil {
			return fmt.Errorf("storing the intervals of reviews: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action: models.SettingChanged,
			Actor:  actor.Agent(),
			Object: models.ReviewIntervalsSetting,
			Before: current.Facts(),
			After:  next.Facts(),
		})
	})
}
