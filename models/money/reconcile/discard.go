package reconcile

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

const notDiscarded = "discard_reason = ''"

// undiscarded returns a reconciliation that can still be worked on. The query may lock it.
func undiscarded(query *gorm.DB, id int64) (models.Reconciliation, error) {
	r, err := store.One[models.Reconciliation](query.Where("id = ?", id))
	if err != nil {
		return models.Reconciliation{}, err
	}
	if r.Discarded() {
		return models.Reconciliation{}, models.Refuse(models.Conflict, "error.statement_discarded")
	}
	return r, nil
}

// Discard sets a reconciliation aside, and deletes its file. It can still be read, but it
// covers no day, and its breaks, findings and layout no longer count.
func (rs *Reconciliations) Discard(
	ctx context.Context,
	actor models.Actor,
	id int64,
	typedReason string,
) error {
	if err := actor.Require(models.Reconcile); err != nil {
		return err
	}
	var problems models.Problems
	reason := models.Read(&problems, "reason", typedReason, models.ParseReason)
	if err := problems.Err(); err != nil {
		return err
	}
	return rs.db.Write(ctx, func(tx *store.Tx) error {
		r, err := undiscarded(locked(tx), id)
		if err != nil {
			return err
		}
		if err := rs.release(tx, r); err != nil {
			return err
		}
		r.DiscardedBy = actor.Name
		r.DiscardReason = reason
		if err := tx.Select("discarded_by", "discard_reason").Updates(&r).Error; err != nil {
			return fmt.Errorf("discarding the reconciliation: %w", err)
		}
		event := eventOf(actionDiscarded, actor, r)
		event.Reason = reason
		return audit.Record(tx, event)
	})
}
