package console

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) showDashboard(r *request) error {
	trend, err := c.Traffic.Trend(r.ctx, r.Actor, forms.TrendFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ViewMoney)
	if err != nil {
		return err
	}
	return r.Render(views.Dashboard(trend, partners, filters))
}

func (c *Console) listDays(r *request) error {
	page, err := c.Books.Days(r.ctx, r.Actor, forms.DayFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	unfinished, err := c.Reconciliations.Unfinished(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.Days(page, unfinished, filters))
}

func (c *Console) exportDays(r *request) error {
	read := filtered(forms.DayFilter, c.Books.Days)
	return sendList(r, views.DaysTable, read)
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
	read := func(ctx context.Context, actor models.Actor) ([]models.ClientDay, error) {
		_, clients, err := c.Books.Day(ctx, actor, day)
		return clients, err
	}
	return sendList(r, views.ClientDaysTable, unfiltered(read))
}
