package console

import (
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listChanges(r *request) error {
	page, listErr := c.Approvals.List(r.ctx, r.Actor, forms.ChangeFilter(r.typed))
	partners, namesErr := c.Partners.Names(r.ctx, r.Actor, models.ViewPartner)
	filters, err := r.Filters(errors.Join(listErr, namesErr))
	if err != nil {
		return err
	}
	return r.Render(views.Changes(page, partners, filters))
}

func (c *Console) change(r *request) (models.Change, error) {
	return c.Approvals.Get(r.ctx, r.Actor, r.ID("change"))
}

func (c *Console) showChange(r *request) error {
	change, err := c.change(r)
	var around views.Surroundings
	switch {
	case err != nil:
	case change.DecidedBy == r.Actor.ID:
		around.Waiting, err = c.Approvals.Waiting(r.ctx, r.Actor)
	case change.Status == models.ChangeAwaiting && change.PartnerID != 0 && r.Actor.CanFor(models.ViewPartner, change.PartnerID):
		around.Keyring, err = c.keyring(r, change.PartnerID)
	}
	if err != nil {
		return err
	}
	return r.Render(views.Change(change, around, r.Form(nil)))
}

func (c *Console) decide(r *request, status models.ChangeStatus) error {
	return c.Approvals.Decide(r.ctx, r.Actor, r.ID("change"), approvals.Decision{
		Status:  status,
		Digest:  r.typed["digest"],
		Note:    r.typed["note"],
		Message: r.typed["message"],
	})
}

func (c *Console) approve(r *request) error {
	err := c.decide(r, models.ChangeApproved)
	if change, _ := c.change(r); change.Status == models.ChangeScheduled {
		return c.decided(r, "done.scheduled", err)
	}
	return c.decided(r, "done.approved", err)
}

func (c *Console) sendBack(r *request) error {
	return c.decided(r, "done.sent_back", c.decide(r, models.ChangeReturned))
}

func (c *Console) revise(r *request) error {
	partnerID, err := c.Onboarding.Revise(r.ctx, r.Actor, r.ID("change"))
	if err != nil {
		return r.Retry(err, c.showChange)
	}
	return r.Done("done.revising", paths.Partner(partnerID, "edit"))
}

func (c *Console) reject(r *request) error {
	return c.decided(r, "done.rejected", c.decide(r, models.ChangeRejected))
}

func (c *Console) withdraw(r *request) error {
	return c.decided(r, "done.withdrawn", c.Approvals.Withdraw(r.ctx, r.Actor, r.ID("change")))
}

func (c *Console) decided(r *request, message string, err error) error {
	if err != nil {
		return r.Retry(err, c.showChange)
	}
	return r.Done(message, paths.Change(r.ID("change")))
}
