package console

import (
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
)

func (c *Console) showBalance(r *request) error {
	mode := models.Live
	if r.typed["mode"] == string(models.Sandbox) {
		mode = models.Sandbox
	}
	partner, partnerErr := c.approvedPartner(r)
	client, entries, statementErr := c.Access.Statement(r.ctx, r.Actor, r.ID("partner"), mode, r.typed["page"])
	if err := errors.Join(partnerErr, statementErr); err != nil {
		return err
	}
	return r.Render(views.Balance(partner, client, entries))
}

func (c *Console) fundForm(r *request) error { return showForm(r, c.approvedPartner, views.Fund) }

func (c *Console) fund(r *request) error {
	change, err := c.Approvals.ProposeFunding(r.ctx, r.Actor, r.ID("partner"), r.typed)
	return r.Proposed(change, err, c.fundForm)
}
