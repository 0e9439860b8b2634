package console

import (
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listPartners(r *request) error {
	page, err := c.Partners.List(r.ctx, r.Actor, forms.PartnerFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	return r.Render(views.Partners(page, filters))
}

func (c *Console) partner(r *request) (models.Partner, error) {
	return c.Partners.Get(r.ctx, r.Actor, r.ID("partner"))
}

// approvedPartner is for the pages that an applicant does not have yet.
func (c *Console) approvedPartner(r *request) (models.Partner, error) {
	partner, err := c.partner(r)
	if err == nil && !partner.Approved() {
		err = models.ErrNotFound
	}
	return partner, err
}

// callablePartner is for the pages that an applicant has once it has been granted a sandbox.
func (c *Console) callablePartner(r *request) (models.Partner, error) {
	partner, err := c.partner(r)
	if err == nil && !partner.Approved() && !partner.Callable() {
		err = models.ErrNotFound
	}
	return partner, err
}

func (c *Console) showPartner(r *request) error {
	partner, err := c.partner(r)
	if err != nil {
		return err
	}
	if !partner.Approved() {
		return c.showApplication(r)
	}
	own := approvals.Filter{PartnerID: partner.ID}
	clients, clientsErr := c.Balances.Clients(r.ctx, r.Actor, partner.ID)
	people, peopleErr := c.Users.People(r.ctx, r.Actor, partner.ID)
	changes, changesErr := c.Approvals.List(r.ctx, r.Actor, own)
	credentials, credentialsErr := c.Access.Credentials(r.ctx, r.Actor, partner.ID)
	if err := errors.Join(clientsErr, peopleErr, changesErr, credentialsErr); err != nil {
		return err
	}
	overview := views.Overview{
		Partner:     partner,
		Clients:     clients,
		Credentials: credentials,
		Vacancies:   models.Vacancies(partner.ID, people),
		Changes:     firstOf(changes),
	}
	if r.Actor.CanFor(models.ViewMoney, partner.ID) {
		latest, _, topupsErr := c.Topups.List(r.ctx, r.Actor, topups.Filter{PartnerID: partner.ID})
		today, todayErr := c.today(r, partner)
		if err := errors.Join(topupsErr, todayErr); err != nil {
			return err
		}
		overview.Topups, overview.Today = firstOf(latest), today
	}
	return r.Render(views.Partner(overview))
}

func (c *Console) today(r *request, partner models.Partner) (models.Totals, error) {
	_, totals, err := c.Topups.List(r.ctx, r.Actor, topups.Filter{
		PartnerID: partner.ID,
		Mode:      models.Live,
		Period:    models.Period{From: models.StartOfDay(c.Config.Now())},
	})
	return totals, err
}

func (c *Console) suspendForm(r *request) error {
	partner, err := c.approvedPartner(r)
	if err != nil {
		return err
	}
	today, err := c.today(r, partner)
	if err != nil {
		return err
	}
	return r.Render(views.Suspend(partner, today, r.Form(nil)))
}

func (c *Console) suspend(r *request) error {
	if err := c.Partners.Suspend(r.ctx, r.Actor, r.ID("partner"), r.typed["reason"]); err != nil {
		return r.Retry(err, c.suspendForm)
	}
	return r.Done("done.suspended", paths.Partner(r.ID("partner")))
}

func (c *Console) reinstateForm(r *request) error {
	return showForm(r, c.approvedPartner, views.Reinstate)
}

func (c *Console) reinstate(r *request) error {
	change, err := c.Approvals.ProposeReinstatement(
		r.ctx,
		r.Actor,
		r.ID("partner"),
		r.typed["reason"],
	)
	return r.Proposed(change, err, c.reinstateForm)
}

func (c *Console) terminateForm(r *request) error {
	partner, err := c.approvedPartner(r)
	if err != nil {
		return err
	}
	today, todayErr := c.today(r, partner)
	clients, clientsErr := c.Balances.Clients(r.ctx, r.Actor, partner.ID)
	if err := errors.Join(todayErr, clientsErr); err != nil {
		return err
	}
	return r.Render(views.Terminate(partner, today, clients[0].Balance, r.Form(nil)))
}

func (c *Console) terminate(r *request) error {
	if err := c.Onboarding.Terminate(
		r.ctx,
		r.Actor,
		r.ID("partner"),
		r.typed["reason"],
	); err != nil {
		return r.Retry(err, c.terminateForm)
	}
	return r.Done("done.terminated", paths.Partner(r.ID("partner")))
}

func (c *Console) listNotes(r *request) error {
	partner, partnerErr := c.partner(r)
	notes, notesErr := c.Onboarding.Notes(r.ctx, r.Actor, r.ID("partner"))
	if err := errors.Join(partnerErr, notesErr); err != nil {
		return err
	}
	return r.Render(views.Notes(partner, notes, r.Form(nil)))
}

func (c *Console) writeNote(r *request) error {
	if err := c.Onboarding.WriteNote(r.ctx, r.Actor, r.ID("partner"), r.typed["note"]); err != nil {
		return r.Retry(err, c.listNotes)
	}
	return r.Redirect(paths.Partner(r.ID("partner"), "notes"))
}
