package console

import (
	"context"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
)

func (c *Console) showDashboard(r *request) error {
	trend, trendErr := c.Topups.Trend(r.ctx, r.Actor, r.typed)
	partners, namesErr := c.Partners.Names(r.ctx, r.Actor, models.ViewMoney)
	filters, err := r.Filters(errors.Join(trendErr, namesErr))
	if err != nil {
		return err
	}
	return r.Render(views.Dashboard(trend, partners, filters))
}

func (c *Console) listDays(r *request) error {
	page, err := c.Books.Days(r.ctx, r.Actor, r.typed)
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	return r.Render(views.Days(page, filters))
}

func (c *Console) showDay(r *request) error {
	day, clients, err := c.Books.Day(r.ctx, r.Actor, r.Param("day"))
	if err != nil {
		return err
	}
	files, err := c.Reconciliations.OfDay(r.ctx, r.Actor, day.Day)
	if err != nil {
		return err
	}
	return r.Render(views.Day(day, clients, files))
}

func (c *Console) exportDay(r *request) error {
	day := r.Param("day")
	return sendList(r, views.ClientDaysTable, unfiltered(func(ctx context.Context, actor models.Actor) ([]models.ClientDay, error) {
		_, clients, err := c.Books.Day(ctx, actor, day)
		return clients, err
	}))
}
