package console

import (
	"errors"
	"maps"
	"slices"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) draft(r *request) (models.Draft, error) {
	return c.Onboarding.Draft(r.ctx, r.Actor, r.ID("partner"))
}

func (c *Console) showDraft(r *request) error {
	draft, err := c.draft(r)
	if err != nil {
		return err
	}
	if !draft.Partner.Approved() {
		return r.Redirect(paths.Partner(draft.Partner.ID))
	}
	return r.Render(views.Edit(draft))
}

// section returns the section in the path, which must have fields.
func section(r *request) (models.Section, error) {
	named := models.Section(r.Param("section"))
	if !slices.Contains(models.Sections, named) || named == models.SectionDocuments {
		return "", models.ErrNotFound
	}
	return named, nil
}

func (c *Console) sectionForm(r *request) error {
	shown, err := section(r)
	if err != nil {
		return err
	}
	draft, err := c.draft(r)
	if err != nil {
		return err
	}
	plans, err := c.Onboarding.Plans(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	clients, err := c.Access.Clients(r.ctx, r.Actor, draft.Partner.ID)
	if err != nil {
		return err
	}
	if !r.posted() && !draft.CanEdit(r.Actor, shown) {
		return r.Redirect(paths.Partner(draft.Partner.ID, "check") + "#" + string(shown))
	}
	problems := models.ProblemsIn(shown, draft.Problems)
	if r.typed["gaps"] == "" { // a field that has not been reached yet is no mistake
		problems = slices.DeleteFunc(problems, models.IsGap)
	}
	form := ui.Form{Values: draft.Form, Err: models.JoinRefusals(problems)}
	if r.problem != nil {
		form = unsaved(form, withoutPrivateKeys(r.typed), r.problem)
	}
	return r.Render(views.Section(views.Step{
		Draft:    draft,
		Section:  shown,
		Plans:    plans,
		Clients:  clients,
		After:    models.Section(r.typed["after"]),
		Checking: r.typed["checking"] != "",
	}, form))
}

// unsaved puts what could not be saved back on the form. The other fields are
// as the draft has them now, so that saving again overwrites only what the
// reader has been shown a conflict about.
func unsaved(saved ui.Form, typed models.Form, why error) ui.Form {
	others := models.Refusals(saved.Err)
	for _, refusal := range models.Refusals(why) {
		field, ok := models.FieldOf(refusal.Field)
		if !ok { // none of it was saved
			return ui.Form{Values: typed, Err: why}
		}
		maps.Copy(saved.Values, field.In(typed))
		others = slices.DeleteFunc(others, func(other *models.Error) bool {
			return slices.Contains(field.Inputs(), other.Field)
		})
	}
	return ui.Form{Values: saved.Values, Err: errors.Join(why, models.JoinRefusals(others))}
}

func (c *Console) saveSection(r *request) error {
	saved, err := section(r)
	if err != nil {
		return err
	}
	r.typed = forms.WithLimitRows(r.typed)
	if err := c.Onboarding.Save(r.ctx, r.Actor, r.ID("partner"), saved, r.typed); err != nil {
		return r.Retry(err, c.sectionForm)
	}
	if r.typed["then"] == "stay" { // the script's autosave
		return r.http.SendStatus(fiber.StatusNoContent)
	}
	return c.afterSave(r, saved)
}

// afterSave leads on from a saved section, or back to it if it has a mistake.
func (c *Console) afterSave(r *request, saved models.Section) error {
	checking := r.typed["checking"] != ""
	here := paths.Section(r.ID("partner"), saved)
	if checking {
		here = paths.With(here, "checking", "yes")
	}
	if r.typed["use_plan"] != "" {
		return r.Done("done.plan_used", here)
	}
	draft, err := c.draft(r)
	if err != nil {
		return err
	}
	mistakes := slices.DeleteFunc(models.ProblemsIn(saved, draft.Problems), models.IsGap)
	toTaskList := r.typed["then"] == "list" || saved == models.SectionWaivers && !checking
	switch {
	case len(mistakes) > 0:
		return r.Redirect(here)
	case r.typed["then"] == "waive":
		return r.Done("done.saved", paths.Section(draft.Partner.ID, models.SectionWaivers))
	case checking && !toTaskList:
		return r.Done("done.saved", paths.Partner(draft.Partner.ID, "check"))
	case toTaskList || draft.Partner.Approved():
		return r.Done("done.saved", views.TaskListOf(draft.Partner))
	}
	return r.Done("done.saved", nextStep(draft, r.Actor, saved))
}

// nextStep is the section after one, or at the end the page that checks them all.
func nextStep(draft models.Draft, actor models.Actor, after models.Section) string {
	open := draft.OpenSections(actor)
	next := slices.Index(open, after) + 1
	if next > 0 && next < len(open) {
		return paths.With(paths.Section(draft.Partner.ID, open[next]), "after", string(after))
	}
	return paths.Partner(draft.Partner.ID, "check")
}

func (c *Console) checkDraft(r *request) error { return showForm(r, c.draft, views.Check) }

func (c *Console) sendDraft(r *request) error {
	change, err := c.Onboarding.Send(r.ctx, r.Actor, r.ID("partner"), forms.Send(r.typed))
	if err != nil {
		return r.Retry(err, c.checkDraft)
	}
	if change == 0 {
		return r.Done("done.submitted", paths.Partner(r.ID("partner")))
	}
	return r.Done("done.proposed", paths.Change(change))
}

func (c *Console) discardDraft(r *request) error {
	if err := c.Onboarding.Discard(r.ctx, r.Actor, r.ID("partner")); err != nil {
		return err
	}
	return r.Done("done.discarded", paths.Partner(r.ID("partner")))
}

func (c *Console) printDraft(r *request) error {
	draft, err := c.draft(r)
	if err != nil {
		return err
	}
	return r.Render(views.PaperForm(draft))
}

func (c *Console) printBlankForm(r *request) error {
	blank := models.Draft{Fields: models.CatalogueOf(r.ctx).FieldsToFill()}
	return r.Render(views.PaperForm(blank))
}
