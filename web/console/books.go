package console

import (
	"context"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) showDashboard(r *request) error {
	trend, trendErr := c.Topups.Trend(r.ctx, r.Actor, forms.TrendFilter(r.typed))
	partners, namesErr := c.Partners.Names(r.ctx, r.Actor, models.ViewMoney)
	filters, err := r.Filters(errors.Join(trendErr, namesErr))
	if err != nil {
		return err
	}
	return r.Render(views.Dashboard(trend, partners, filters))
}

func (c *Console) listDays(r *request) error {
	page, daysErr := c.Books.Days(r.ctx, r.Actor, forms.DayFilter(r.typed))
	unfinished, filesErr := c.Reconciliations.Unfinished(r.ctx, r.Actor)
	filters, err := r.Filters(errors.Join(daysErr, filesErr))
	if err != nil {
		return err
	}
	return r.Render(views.Days(page, unfinished, filters))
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
	return sendList(
		r,
		views.ClientDaysTable,
		unfiltered(func(ctx context.Context, actor models.Actor) ([]models.ClientDay, error) {
			_, clients, err := c.Books.Day(ctx, actor, day)
			return clients, err
		}),
	)
}
