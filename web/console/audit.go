package console

import (
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
)

func (c *Console) listEvents(r *request) error {
	page, listErr := c.Audit.List(r.ctx, r.Actor, r.typed)
	partners, namesErr := c.Partners.Names(r.ctx, r.Actor, models.ViewPartner)
	filters, err := r.Filters(errors.Join(listErr, namesErr))
	if err != nil {
		return err
	}
	return r.Render(views.Audit(page, partners, filters))
}

func (c *Console) showEvent(r *request) error {
	event, err := c.Audit.Get(r.ctx, r.Actor, r.ID("event"))
	if err != nil {
		return err
	}
	return r.Render(views.Event(event))
}
