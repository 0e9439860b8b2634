package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func (c *Console) proposeMove(r *request) error {
	day := r.typed["complete_by"]
	change, err := c.Onboarding.ProposeMove(r.ctx, r.Actor, r.ID("import"), day, r.typed["reason"])
	return r.Proposed(change, err, c.showImport)
}

func movedFilter(form models.Form) partners.MovedFilter {
	return partners.MovedFilter{Owed: models.Owed(form["owed"]), Page: form["page"]}
}

func (c *Console) listMoved(r *request) error {
	page, err := c.Partners.Moved(r.ctx, r.Actor, movedFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	return r.Render(views.MovedIn(page, filters))
}

func (c *Console) exportMoved(r *request) error {
	return sendList(r, views.MovedTable, filtered(movedFilter, c.Partners.Moved))
}

func (c *Console) invitePICs(r *request) error {
	if err := c.Approvals.InvitePICs(r.ctx, r.Actor, r.ID("partner")); err != nil {
		return r.Retry(err, c.listMoved)
	}
	return r.Done("done.pics_invited", paths.Partner(r.ID("partner"), "people"))
}

// inviteAll leaves a partner whose PICs cannot be invited, which then stays in the list.
func (c *Console) inviteAll(r *request) error {
	filter := partners.MovedFilter{Owed: models.OwedInvitation}
	for {
		page, err := c.Partners.Moved(r.ctx, r.Actor, filter)
		if err != nil {
			return err
		}
		for _, partner := range page.Items {
			err := c.Approvals.InvitePICs(r.ctx, r.Actor, partner.ID)
			if err != nil && models.KindOf(err) == models.Internal {
				return err
			}
		}
		if page.Older == "" {
			left := paths.With(paths.MovedIn, "owed", string(models.OwedInvitation))
			return r.Done("done.all_invited", left)
		}
		filter.Page = page.Older
	}
}

func (c *Console) completeByForm(r *request) error {
	return showForm(r, c.approvedPartner, views.CompleteBy)
}

func (c *Console) proposeCompleteBy(r *request) error {
	day := r.typed["complete_by"]
	reason := r.typed["reason"]
	change, err := c.Approvals.ProposeCompleteBy(r.ctx, r.Actor, r.ID("partner"), day, reason)
	return r.Proposed(change, err, c.completeByForm)
}
