package fraud

import (
	"context"
	"fmt"
	"slices"

	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// updateCase runs update on an open case, which no alert can join meanwhile, and
// records the event that it returns. The caller has checked who asks.
func (f *Fraud) updateCase(
	ctx context.Context,
	actor models.Actor,
	id int64,
	update func(*store.Tx, models.Case) (models.Event, error),
) error {
	return f.db.Write(ctx, func(tx *store.Tx) error {
		locking := tx.Table("cases").Clauses(clause.Locking{Strength: clause.LockingStrengthUpdate})
		if _, err := store.One[struct{ ID int64 }](locking.Where("id = ?", id)); err != nil {
			return err
		}
		c, err := store.One[models.Case](cases(tx.DB).Where("cases.id = ?", id))
		if err != nil {
			return err
		}
		if c.Status != models.CaseOpen {
			return models.Refuse(models.Conflict, "error.case_closed")
		}
		event, err := update(tx, c)
		if err != nil {
			return err
		}
		event.Actor = actor.Agent()
		event.Object = c.Object()
		return audit.Record(tx, event)
	})
}

// Assign gives a case to the member of staff with that id.
func (f *Fraud) Assign(ctx context.Context, actor models.Actor, id, assigneeID int64) error {
	if err := actor.Require(models.WorkCases); err != nil {
		return err
	}
	return f.updateCase(ctx, actor, id, func(tx *store.Tx, c models.Case) (models.Event, error) {
		staff, err := caseWorkers(tx.DB)
		if err != nil {
			return models.Event{}, err
		}
		i := slices.IndexFunc(staff, func(u models.User) bool { return u.ID == assigneeID })
		if i < 0 {
			return models.Event{}, models.ErrChoice.At("assign_to")
		}
		err = tx.Run(`update cases set assignee_id = $1 where id = $2`, assigneeID, id)
		if err != nil {
			return models.Event{}, fmt.Errorf("assigning the case: %w", err)
		}
		return models.Event{
			Action: models.CaseAssigned,
			Before: models.Facts{"handler": c.AssigneeName},
			After:  models.Facts{"handler": staff[i].Name},
		}, nil
	})
}

// Note writes on a case.
func (f *Fraud) Note(ctx context.Context, actor models.Actor, id int64, typed string) error {
	if err := actor.Require(models.WorkCases); err != nil {
		return err
	}
	note, err := models.ReadOne("note", typed, models.ParseReason)
	if err != nil {
		return err
	}
	return f.updateCase(ctx, actor, id, func(*store.Tx, models.Case) (models.Event, error) {
		return models.Event{Action: actionCaseNoted, Reason: note}, nil
	})
}

// CloseInput is how a case came out.
type CloseInput struct {
	Outcome models.CaseStatus
	Finding string
}

// Close ends a case. Each top-up that it holds must have been decided first.
func (f *Fraud) Close(ctx context.Context, actor models.Actor, id int64, input CloseInput) error {
	if err := actor.Require(models.WorkCases); err != nil {
		return err
	}
	var problems models.Problems
	outcome := models.Choice(&problems, "outcome", input.Outcome, models.CaseStatuses[1:])
	finding := models.Read(&problems, "finding", input.Finding, models.ParseReason)
	if err := problems.Err(); err != nil {
		return err
	}
	return f.updateCase(ctx, actor, id, func(tx *store.Tx, c models.Case) (models.Event, error) {
		if c.Held > 0 {
			return models.Event{}, models.Refuse(models.Conflict, "error.case_holds")
		}
		const closeCase = `
			update cases set status = $1, closed_at = $2, closed_by = $3, note = $4 where id = $5`
		if err := tx.Run(closeCase, outcome, tx.Now, actor.Name, finding, id); err != nil {
			return models.Event{}, fmt.Errorf("closing the case: %w", err)
		}
		return models.Event{
			Action: models.CaseClosed,
			Reason: finding,
			Before: models.Facts{"status": string(c.Status)},
			After:  models.Facts{"status": string(outcome)},
		}, nil
	})
}
