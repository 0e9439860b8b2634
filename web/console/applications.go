package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/onboarding"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) applyForm(r *request) error {
	open, err := c.Onboarding.TakesApplications(r.ctx)
	if err != nil {
		return err
	}
	return r.Render(views.Apply(open, r.Form(nil)))
}

func (c *Console) apply(r *request) error {
	id, err := c.Onboarding.Apply(r.ctx, r.Actor, forms.Application(r.typed))
	switch {
	case err != nil:
		return r.Retry(err, c.applyForm)
	case id != 0:
		return r.Redirect(paths.Partner(id))
	}
	return r.Render(views.Applied(r.typed["email"]))
}

func (c *Console) registerForm(r *request) error { return r.Render(views.Register(r.Form(nil))) }

func (c *Console) register(r *request) error {
	id, err := c.Onboarding.BeginOnPaper(r.ctx, r.Actor, r.typed["company_name"])
	if err != nil {
		return r.Retry(err, c.registerForm)
	}
	return r.Redirect(paths.Section(id, models.Sections[0]))
}

func (c *Console) listApplications(r *request) error {
	queue, err := c.Partners.Queue(r.ctx, r.Actor, forms.QueueFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	open, err := c.Onboarding.TakesApplications(r.ctx)
	if err != nil {
		return err
	}
	return r.Render(views.Applications(queue, len(queue) == partners.QueueLength, open, filters))
}

func (c *Console) exportApplications(r *request) error {
	read := filtered(forms.QueueFilter, unpaged(c.Partners.Queue))
	return sendList(r, views.ApplicationsTable, read)
}

func (c *Console) closeApplications(r *request) error {
	if err := c.Onboarding.CloseApplications(r.ctx, r.Actor); err != nil {
		return err
	}
	return r.Done("done.applications_closed", paths.Applications)
}

func (c *Console) openApplications(r *request) error {
	change, err := c.Approvals.ProposeOpeningApplications(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Done("done.proposed", paths.Change(change))
}

func (c *Console) showApplication(r *request) error {
	draft, err := c.draft(r)
	if err != nil {
		return err
	}
	own := approvals.Filter{PartnerID: r.ID("partner")}
	changes, err := c.Approvals.List(r.ctx, r.Actor, own)
	if err != nil {
		return err
	}
	draft.Partner.Chases, err = c.Partners.Chases(r.ctx, r.Actor, draft.Partner)
	if err != nil {
		return err
	}
	return r.Render(views.Application(draft, firstRows(changes)))
}

func (c *Console) take(r *request) error {
	if err := c.Onboarding.Take(r.ctx, r.Actor, r.ID("partner")); err != nil {
		return err
	}
	return r.Done("done.taken", paths.Partner(r.ID("partner")))
}

func (c *Console) returnForm(r *request) error {
	draft, err := c.draft(r)
	if err != nil {
		return err
	}
	return r.Render(views.Return(draft.Partner, onboarding.Missing(draft), r.Form(nil)))
}

func (c *Console) returnApplication(r *request) error {
	describe := func(language models.Language, problem *models.Error) string {
		return ui.Describe(locale.With(r.ctx, language), problem)
	}
	id := r.ID("partner")
	err := c.Onboarding.Return(r.ctx, r.Actor, id, r.typed["message"], describe)
	if err != nil {
		return r.Retry(err, c.returnForm)
	}
	return r.Done("done.returned", paths.Partner(id))
}

func (c *Console) declineForm(r *request) error { return showForm(r, c.partner, views.Decline) }

func (c *Console) decline(r *request) error {
	id := r.ID("partner")
	if err := c.Onboarding.Decline(r.ctx, r.Actor, id, r.typed["reason"]); err != nil {
		return r.Retry(err, c.declineForm)
	}
	return r.Done("done.declined", paths.Partner(id))
}

func (c *Console) withdrawalForm(r *request) error {
	return showForm(r, c.partner, views.WithdrawApplication)
}

func (c *Console) withdrawApplication(r *request) error {
	id := r.ID("partner")
	if err := c.Onboarding.Withdraw(r.ctx, r.Actor, id, r.typed["reason"]); err != nil {
		return r.Retry(err, c.withdrawalForm)
	}
	return r.Done("done.application_withdrawn", paths.Partner(id))
}

func (c *Console) earlySandboxForm(r *request) error {
	return showForm(r, c.draft, views.EarlySandbox)
}

func (c *Console) proposeSandbox(r *request) error {
	answers := forms.Answers(r.typed)
	change, err := c.Onboarding.ProposeSandbox(r.ctx, r.Actor, r.ID("partner"), answers)
	return r.Proposed(change, err, c.earlySandboxForm)
}
