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
	return o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		var problems models.Problems
		name := models.Read(&problems, "name", input.Name, models.ParseName)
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
		catalogue, err := o.approvals.Catalogue(tx.DB)
		if err != nil {
			return err
		}
		settings, err := editSettings(before, input.Terms, catalogue)
		problems.Add("", err)
		if err := problems.Err(); err != nil {
			return err
		}
		plan := models.Plan{ID: id, Name: name, Settings: settings}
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

// editSettings returns a plan's settings with those that were typed. A setting that
// is not asked stays as it was.
func editSettings(
	plan models.Plan,
	typed models.Form,
	catalogue *models.Catalogue,
) (models.Form, error) {
	form := models.Form{}
	for _, field := range catalogue.FieldsAsked(plan.Settings) {
		if models.InPlan(field) {
			maps.Copy(form, field.In(typed))
		}
	}
	isAsked := func(field models.Field) bool {
		_, asked := form[field.Name]
		return asked
	}
	before := plan.Dossier()
	read, err := before.Edit(form, isAsked, time.Time{})
	if err := errors.Join(err, catalogue.CheckDossier(before, read)); err != nil {
		return nil, err
	}
	settings := models.Form{}
	maps.Copy(settings, plan.Settings)
	respelled := read.Form()
	for input := range form {
		settings[input] = respelled[input]
	}
	return settings, nil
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

var errPlanOff = models.Refuse(models.Conflict, "error.plan_off")

// usePlan copies the plan that typed names into the draft. It is the one way
// for an applicant to set a fee, until an officer has.
func (d *draft) usePlan(
	tx *store.Tx,
	actor models.Actor,
	partner models.Partner,
	catalogue *models.Catalogue,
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
	offer := plan.Offer(catalogue)
	if offer["services"] == "" {
		return errPlanOff
	}
	offer["plan"] = plan.Name
	fields := slices.DeleteFunc(slices.Clone(models.DossierFields), func(field models.Field) bool {
		_, offered := offer[field.Name]
		return !offered
	})
	current := d.form(partner, catalogue)
	for _, field := range fields {
		stored, edited := d.Edits[field.Name]
		if edited && stored.By != actor.ID && !partner.Editable(actor)(field) {
			return models.Refuse(models.Conflict, "error.price_set")
		}
		if err := d.checkConflict(actor, field, typed, current); err != nil {
			return err
		}
	}
	for _, field := range fields {
		d.set(actor, field, offer, baseOf(partner, catalogue))
	}
	return nil
}
