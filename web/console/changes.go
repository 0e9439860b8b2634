package console

import (
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listChanges(r *request) error {
	page, err := c.Approvals.List(r.ctx, r.Actor, forms.ChangeFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ViewPartner)
	if err != nil {
		return err
	}
	return r.Render(views.Changes(page, partners, filters))
}

func (c *Console) exportChanges(r *request) error {
	read := filtered(forms.ChangeFilter, c.Approvals.List)
	return sendList(r, views.ChangesTable, read)
}

func (c *Console) change(r *request) (models.Change, error) {
	return c.Approvals.Get(r.ctx, r.Actor, r.ID("change"))
}

func (c *Console) showChange(r *request) error {
	change, err := c.change(r)
	if err != nil {
		return err
	}
	awaiting := change.Status == models.ChangeAwaiting
	seesPartner := change.PartnerID != 0 && r.Actor.CanFor(models.ViewPartner, change.PartnerID)
	var around views.Surroundings
	switch {
	case change.DecidedBy == r.Actor.ID:
		around.Waiting, err = c.Approvals.Waiting(r.ctx, r.Actor)
	case awaiting && seesPartner:
		around.Keyring, err = c.keyring(r, change.PartnerID)
	}
	if err != nil {
		return err
	}
	around.Restore, err = c.Restores.Last(r.ctx)
	if err != nil {
		return err
	}
	if change.Kind == models.ChangeReferences {
		around.References, err = c.PaidReferences.OfChange(r.ctx, r.Actor, change.ID)
		if err != nil {
			return err
		}
	}
	if change.Kind == models.ChangeBranding {
		around.Logo, err = c.Branding.Logo(r.ctx, r.Actor, change.After["branding_logo"])
		if err != nil {
			return err
		}
	}
	if change.Kind == models.ChangeMove {
		around.Moving, err = c.Approvals.Moving(r.ctx, r.Actor, change.ID)
		if err != nil {
			return err
		}
		around.MovingPage, _ = strconv.Atoi(r.typed["page"]) // anything else is the first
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
	if err := c.decide(r, models.ChangeApproved); err != nil {
		return r.Retry(err, c.showChange)
	}
	// The approval is committed, so a failure to read it back is not reported.
	change, _ := c.change(r)
	if change.Status == models.ChangeScheduled {
		return r.Done("done.scheduled", paths.Change(r.ID("change")))
	}
	return r.Done("done.approved", paths.Change(r.ID("change")))
}

func (c *Console) sendBack(r *request) error {
	err := c.decide(r, models.ChangeReturned)
	if c.isRegistration(r) {
		return c.afterDecision(r, "done.registration_sent_back", err)
	}
	return c.afterDecision(r, "done.sent_back", err)
}

func (c *Console) revise(r *request) error {
	partnerID, err := c.Onboarding.Revise(r.ctx, r.Actor, r.ID("change"))
	if err != nil {
		return r.Retry(err, c.showChange)
	}
	return r.Done("done.revising", paths.Partner(partnerID, "edit"))
}

func (c *Console) reject(r *request) error {
	err := c.decide(r, models.ChangeRejected)
	if c.isRegistration(r) {
		return c.afterDecision(r, "done.company_rejected", err)
	}
	return c.afterDecision(r, "done.rejected", err)
}

// isRegistration only chooses a message after a decision, so it reports no failure.
func (c *Console) isRegistration(r *request) bool {
	change, _ := c.change(r)
	return change.Kind == models.ChangeRegistration
}

func (c *Console) withdraw(r *request) error {
	err := c.Approvals.Withdraw(r.ctx, r.Actor, r.ID("change"))
	return c.afterDecision(r, "done.withdrawn", err)
}

func (c *Console) afterDecision(r *request, message string, err error) error {
	if err != nil {
		return r.Retry(err, c.showChange)
	}
	return r.Done(message, paths.Change(r.ID("change")))
}
