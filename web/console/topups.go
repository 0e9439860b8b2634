package console

import (
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views"
)

func (c *Console) listTopups(r *request) error {
	page, totals, listErr := c.Topups.List(r.ctx, r.Actor, r.typed)
	partners, namesErr := c.Partners.Names(r.ctx, r.Actor, models.ViewMoney)
	filters, err := r.Filters(errors.Join(listErr, namesErr))
	if err != nil {
		return err
	}
	return r.Render(views.Topups(page, totals, partners, filters))
}

func (c *Console) showTopup(r *request) error {
	topup, entries, err := c.Topups.Get(r.ctx, r.Actor, r.Param("reference"))
	if err != nil {
		return err
	}
	answered := snap.TopupAnswer(topup).Case
	return r.Render(views.Topup(topup, entries, answered.Code(models.ServiceTopup)+" "+answered.Message))
}
