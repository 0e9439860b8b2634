package reconcile

import (
	"context"
	"errors"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

var inOrder = store.Order[models.Break]{
	ID:     "id",
	Rising: true,
	Key:    func(b models.Break) (time.Time, int64) { return time.Unix(0, 0), b.ID },
}

func breaksOf(db *gorm.DB, problems *models.Problems, id int64, filters models.Form) *gorm.DB {
	return db.Table("breaks").Where("reconciliation_id = ?", id).Scopes(
		store.If("kind = ?", models.Read(problems, "kind", filters["kind"], models.Optional(models.OneOf(models.BreakKinds)))),
		store.If("id = ?", models.Read(problems, "break", filters["break"], models.Optional(models.ParseID))),
		store.If("(closed_at is null) = (? = 'open')", models.Read(problems, "status", filters["status"], models.Optional(models.OneOf(models.BreakStatuses)))),
	)
}

// Breaks returns those of a reconciliation that match the filters kind, status and break, in the order of the file.
func (rs *Reconciliations) Breaks(
	ctx context.Context,
	actor models.Actor,
	id int64,
	filters models.Form,
) (models.Page[models.Break], error) {
	var problems models.Problems
	query := breaksOf(rs.db.Session(ctx), &problems, id, filters)
	if err := errors.Join(actor.Require(models.ViewBooks), problems.Err()); err != nil {
		return models.Page[models.Break]{}, err
	}
	return inOrder.Page(
		query.Select(
			`*, (select customer from topups where reference = topup_reference and kind = 'customer_differs') as our_customer`,
		),
		filters["page"],
	)
}

// Close records the field finding on the open break that the field break names, or on all that are of the field kind.
// Any money that should move takes a change of its own.
func (rs *Reconciliations) Close(
	ctx context.Context,
	actor models.Actor,
	id int64,
	form models.Form,
) error {
	if err := actor.Require(models.Reconcile); err != nil {
		return err
	}
	return rs.db.Write(ctx, func(tx *store.Tx) error {
		r, err := store.One[models.Reconciliation](tx.Where("id = ?", id))
		if err != nil {
			return err
		}
		var problems models.Problems
		query, finding := breaksOf(
			tx.DB,
			&problems,
			id,
			form,
		), models.Read(
			&problems,
			"finding",
			form["finding"],
			models.ParseReason,
		)
		if form["kind"]+form["break"] == "" {
			problems.Add("", models.ErrChoice)
		}
		if len(problems) > 0 {
			return problems.Err()
		}
		closed := query.Where("closed_at is null").
			Updates(map[string]any{"closed_at": tx.Now, "closed_by": actor.Name, "note": finding})
		if closed.Error == nil && closed.RowsAffected == 0 {
			return models.Refuse(models.Conflict, "error.already_closed")
		}
		return errors.Join(closed.Error, audit.Record(tx, models.Event{
			Action:    actionBreaksClosed,
			Actor:     actor.Agent(),
			Object:    r.Object(),
			PartnerID: r.PartnerID,
			Reason:    finding,
			After: models.Facts{
				"rows":    strconv.FormatInt(closed.RowsAffected, 10),
				"filters": "kind=" + form["kind"] + "\nbreak=" + form["break"],
			},
		}))
	})
}
