package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listLinks(r *request) error {
	page, err := c.Consents.List(r.ctx, r.Actor, forms.LinkFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ViewLinks)
	if err != nil {
		return err
	}
	return r.Render(views.Links(page, partners, filters))
}

func (c *Console) exportLinks(r *request) error {
	read := filtered(forms.LinkFilter, c.Consents.List)
	return sendList(r, views.LinksTable, read)
}

func (c *Console) link(r *request) (models.Consent, error) {
	return c.Consents.Get(r.ctx, r.Actor, r.Param("link"))
}

func (c *Console) showLink(r *request) error {
	link, err := c.link(r)
	if err != nil {
		return err
	}
	return r.Render(views.Link(link))
}

func (c *Console) unlinkForm(r *request) error { return showForm(r, c.link, views.Unlink) }

func (c *Console) unlink(r *request) error {
	if err := c.Consents.Unlink(r.ctx, r.Actor, r.Param("link"), r.typed["reason"]); err != nil {
		return r.Retry(err, c.unlinkForm)
	}
	return r.Done("done.unlinked", paths.Link(r.Param("link")))
}

func (c *Console) resetPINForm(r *request) error { return showForm(r, c.wallet, views.ResetPIN) }

func (c *Console) resetPIN(r *request) error {
	change, err := c.Consents.ProposePINReset(r.ctx, r.Actor, r.ID("wallet"), r.typed["reason"])
	return r.Proposed(change, err, c.resetPINForm)
}
