package reconcile

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

var inOrder = store.Order[models.Break]{
	ID:        "id",
	Ascending: true,
	Key:       func(b models.Break) (time.Time, int64) { return time.Unix(0, 0), b.ID },
}

// BreakFilter narrows the breaks of a reconciliation. A zero field narrows nothing.
type BreakFilter struct {
	models.Input

	Kind    models.BreakKind
	BreakID int64
	Status  models.BreakStatus
	Page    string // a cursor of models.Page
}

// CloseInput is a finding, and the breaks that it explains.
type CloseInput struct {
	Breaks  BreakFilter // must name a break or a kind
	Finding string
}

func breaksOf(db *gorm.DB, id int64, filter BreakFilter) (*gorm.DB, models.Problems) {
	problems := filter.Problems()
	kind := models.OptionalChoice(&problems, "kind", filter.Kind, models.BreakKinds)
	status := models.OptionalChoice(&problems, "status", filter.Status, models.BreakStatuses)
	query := db.Table("breaks").Where("reconciliation_id = ?", id).Scopes(
		store.If("kind = ?", kind),
		store.If("id = ?", filter.BreakID),
		store.If("(closed_at is null) = (? = 'open')", string(status)),
	)
	return query, problems
}

// describe writes the filter for the audit log.
func (f BreakFilter) describe() string {
	text := "kind=" + string(f.Kind) + "\nbreak="
	if f.BreakID != 0 {
		text += strconv.FormatInt(f.BreakID, 10)
	}
	return text
}

// Breaks returns those of a reconciliation that match filter, in the order of the
// file.
func (rs *Reconciliations) Breaks(
	ctx context.Context,
	actor models.Actor,
	id int64,
	filter BreakFilter,
) (models.Page[models.Break], error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return models.Page[models.Break]{}, err
	}
	query, problems := breaksOf(rs.db.Session(ctx), id, filter)
	if err := problems.Err(); err != nil {
		return models.Page[models.Break]{}, err
	}
	query = query.Select(`*, (
		select customer from topups where reference = topup_reference and kind = 'customer_differs'
	) as our_customer`)
	return inOrder.Page(query, filter.Page)
}

// Close records a finding on one open break, or on all of a kind. Any money that
// should move takes a change of its own.
func (rs *Reconciliations) Close(
	ctx context.Context,
	actor models.Actor,
	id int64,
	input CloseInput,
) error {
	if err := actor.Require(models.Reconcile); err != nil {
		return err
	}
	return rs.db.Write(ctx, func(tx *store.Tx) error {
		r, err := undiscarded(locked(tx), id)
		if err != nil {
			return err
		}
		query, problems := breaksOf(tx.DB, id, input.Breaks)
		blank := strings.TrimSpace(string(input.Breaks.Kind)) == "" && input.Breaks.BreakID == 0
		unchosen := blank && len(problems) == 0
		finding := models.Read(&problems, "finding", input.Finding, models.ParseReason)
		if unchosen {
			problems.Add("", models.ErrChoice)
		}
		if len(problems) > 0 {
			return problems.Err()
		}
		closed := query.Where("closed_at is null").
			Updates(map[string]any{"closed_at": tx.Now, "closed_by": actor.Name, "note": finding})
		if closed.Error != nil {
			return fmt.Errorf("closing breaks: %w", closed.Error)
		}
		if closed.RowsAffected == 0 {
			return models.Refuse(models.Conflict, "error.already_closed")
		}
		return audit.Record(tx, models.Event{
			Action:    actionBreaksClosed,
			Actor:     actor.Agent(),
			Object:    r.Object(),
			PartnerID: r.PartnerID,
			Reason:    finding,
			After: models.Facts{
				"rows":    strconv.FormatInt(closed.RowsAffected, 10),
				"filters": input.Breaks.describe(),
			},
		})
	})
}
