package console

import (
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func (c *Console) listNotes(r *request) error {
	partner, err := c.partner(r)
	if err != nil {
		return err
	}
	notes, err := c.Onboarding.Notes(r.ctx, r.Actor, r.ID("partner"))
	if err != nil {
		return err
	}
	return r.Render(views.Notes(partner, notes, r.Form(nil)))
}

func (c *Console) exportNotes(r *request) error {
	return sendPartnerList(r, views.NotesTable, c.Onboarding.Notes)
}

func (c *Console) writeNote(r *request) error {
	if err := c.Onboarding.WriteNote(r.ctx, r.Actor, r.ID("partner"), r.typed["note"]); err != nil {
		return r.Retry(err, c.listNotes)
	}
	return r.Redirect(paths.Partner(r.ID("partner"), "notes"))
}
