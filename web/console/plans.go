package console

import (
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listPlans(r *request) error {
	plans, err := c.Onboarding.Plans(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.Plans(plans))
}

func (c *Console) exportPlans(r *request) error {
	return sendList(r, views.PlansTable, unfiltered(c.Onboarding.Plans))
}

// planForm is for the plan in the path, or with none for a new one.
func (c *Console) planForm(r *request) error {
	plans, err := c.Onboarding.Plans(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	plan := models.Plan{Settings: models.CatalogueOf(r.ctx).BlankDossierForm()}
	if id := r.ID("plan"); id != 0 {
		at := slices.IndexFunc(plans, func(p models.Plan) bool { return p.ID == id })
		if at < 0 {
			return models.ErrNotFound
		}
		plan = plans[at]
	}
	plan.Settings["name"] = plan.Name
	return r.Render(views.PlanForm(plan, r.Form(plan.Settings)))
}

func (c *Console) savePlan(r *request) error {
	r.typed = forms.WithLimitRows(r.typed)
	if err := c.Onboarding.SavePlan(r.ctx, r.Actor, r.ID("plan"), forms.Plan(r.typed)); err != nil {
		return r.Retry(err, c.planForm)
	}
	return r.Done("done.plan_saved", paths.Plans)
}

func (c *Console) deletePlan(r *request) error {
	if err := c.Onboarding.DeletePlan(r.ctx, r.Actor, r.ID("plan")); err != nil {
		return err
	}
	return r.Done("done.plan_deleted", paths.Plans)
}
