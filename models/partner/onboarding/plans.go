package onboarding

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Plans returns the subscription packages, which anyone who fills in a dossier
// may choose from.
func (o *Onboarding) Plans(ctx context.Context, actor models.Actor) ([]models.Plan, error) {
	if !actor.Can(models.ViewQueues) && !actor.Can(models.EditDossier) {
		return nil, models.ErrForbidden
	}
	return store.All[models.Plan](o.db.Session(ctx).Order("name"))
}

// PlanInput is a plan's name, and its terms as the dossier's fields have them.
type PlanInput struct {
	Terms models.Form
	Name  string
}

// SavePlan creates a plan, or with an id replaces one. It takes one person,
// since no partner's terms follow it.
func (o *Onboarding) SavePlan(
	ctx context.Context,
	actor models.Actor,
	id int64,
	input PlanInput,
) error {
	if err := actor.Require(models.ManagePlans); err != nil {
		return err
	}
	var problems models.Problems
	name := models.Read(&problems, "name", input.Name, models.ParseName)
	read, err := models.Dossier{}.Edit(planPart(input.Terms), models.InPlan, time.Time{})
	problems.Add("", err)
	plan := models.Plan{ID: id, Name: name, Settings: planPart(read.Form())}

	return o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		namesakes := tx.Table("plans").Where("lower(name) = lower(?) and id <> ?", name, id)
		taken, err := store.Exists(namesakes)
		if err != nil {
			return fmt.Errorf("looking for a plan's name: %w", err)
		}
		if taken {
			problems.Add("name", models.Refuse(models.Conflict, "error.plan_exists"))
		}
		var before models.Plan
		if id != 0 {
			before, err = store.One[models.Plan](tx.Where("id = ?", id))
			if err != nil {
				return err
			}
		}
		if err := problems.Err(); err != nil {
			return err
		}
		if err := tx.Save(&plan).Error; err != nil {
			return fmt.Errorf("saving a plan: %w", err)
		}
		was, now := models.Differences(models.Facts(before.Settings), models.Facts(plan.Settings))
		return audit.Record(tx, models.Event{
			Action: actionPlanSaved,
			Actor:  actor.Agent(),
			Object: plan.Object(),
			Before: was,
			After:  now,
		})
	})
}

func planPart(form models.Form) models.Form {
	part := models.Form{}
	for _, field := range models.DossierFields {
		if models.InPlan(field) {
			maps.Copy(part, field.In(form))
		}
	}
	return part
}

// DeletePlan stops offering a plan.
func (o *Onboarding) DeletePlan(ctx context.Context, actor models.Actor, id int64) error {
	if err := actor.Require(models.ManagePlans); err != nil {
		return err
	}
	return o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		plan, err := store.One[models.Plan](tx.Where("id = ?", id))
		if err != nil {
			return err
		}
		if err := tx.Delete(&plan).Error; err != nil {
			return fmt.Errorf("deleting a plan: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action: actionPlanDeleted,
			Actor:  actor.Agent(),
			Object: plan.Object(),
		})
	})
}

// usePlan copies the plan that typed names into the draft. It is the one way
// for an applicant to set a fee, until an officer has.
func (d *draft) usePlan(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	typed models.Form,
) error {
	id, _ := models.ParseID(typed["use_plan"])
	plan, err := store.One[models.Plan](tx.Where("id = ?", id))
	if errors.Is(err, models.ErrNotFound) {
		return models.Refuse(models.Conflict, "error.plan_gone")
	}
	if err != nil {
		return err
	}
	fields := slices.DeleteFunc(slices.Clone(models.DossierFields), func(field models.Field) bool {
		return !models.InPlan(field) && field.Name != "plan"
	})
	for _, field := range fields {
		stored, edited := d.Edits[field.Name]
		if edited && stored.By != actor.ID && !partner.Editable(actor)(field) {
			return models.Refuse(models.Conflict, "error.price_set")
		}
		if err := d.checkConflict(actor, field, typed, d.form(partner)); err != nil {
			return err
		}
	}
	plan.Settings["plan"] = plan.Name
	for _, field := range fields {
		d.set(actor, field, plan.Settings, baseOf(partner))
	}
	return nil
}
