package console

import (
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
)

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
	reason := r.typed["reason"]
	change, err := c.Approvals.ProposeReinstatement(r.ctx, r.Actor, r.ID("partner"), reason)
	return r.Proposed(change, err, c.reinstateForm)
}

func (c *Console) terminateForm(r *request) error {
	partner, err := c.approvedPartner(r)
	if err != nil {
		return err
	}
	today, err := c.today(r, partner)
	if err != nil {
		return err
	}
	clients, err := c.Balances.Clients(r.ctx, r.Actor, partner.ID)
	if err != nil {
		return err
	}
	return r.Render(views.Terminate(partner, today, clients[0].Balance, r.Form(nil)))
}

func (c *Console) terminate(r *request) error {
	err := c.Onboarding.Terminate(r.ctx, r.Actor, r.ID("partner"), r.typed["reason"])
	if err != nil {
		return r.Retry(err, c.terminateForm)
	}
	return r.Done("done.terminated", paths.Partner(r.ID("partner")))
}
