package console

import (
	"context"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) grants(ctx context.Context, actor models.Actor) ([]models.Grant, error) {
	return c.Reports.Grants(ctx, actor)
}

func (c *Console) listGrants(r *request) error {
	grants, grantsErr := c.Reports.Grants(r.ctx, r.Actor)
	last, lastErr := c.Reports.LastReview(r.ctx, r.Actor)
	if err := errors.Join(grantsErr, lastErr); err != nil {
		return err
	}
	return r.Render(views.Grants(grants, last, r.Form(nil)))
}

func (c *Console) signReview(r *request) error {
	id, err := c.Reports.SignReview(r.ctx, r.Actor, forms.AccessReview(r.typed))
	if err != nil {
		return r.Retry(err, c.listGrants)
	}
	return r.Done("done.access_reviewed", paths.Review(id))
}

func (c *Console) listReviews(r *request) error {
	page, err := c.Reports.Reviews(r.ctx, r.Actor, forms.Page(r.typed))
	if err != nil {
		return err
	}
	return r.Render(views.Reviews(page))
}

func (c *Console) showReview(r *request) error {
	review, err := c.Reports.Review(r.ctx, r.Actor, r.ID("review"))
	if err != nil {
		return err
	}
	return r.Render(views.Review(review))
}

func (c *Console) exportReview(r *request) error {
	review, err := c.Reports.Review(r.ctx, r.Actor, r.ID("review"))
	if err != nil {
		return err
	}
	return sendRows(r, views.ReviewTable(r.ctx, review), review.Grants)
}

// sendRows is sendList for rows that have been read already.
func sendRows[T any](r *request, table views.Table[T], rows []T) error {
	return sendList(
		r,
		table,
		unfiltered(func(context.Context, models.Actor) ([]T, error) { return rows, nil }),
	)
}

func (c *Console) listDecisions(r *request) error {
	var deciders []models.Decider
	page, err := c.Reports.Decisions(r.ctx, r.Actor, forms.DecisionFilter(r.typed))
	if err == nil {
		deciders, err = c.Reports.Deciders(r.ctx, r.Actor, forms.DecisionFilter(r.typed))
	}
	partners, namesErr := c.Partners.Names(r.ctx, r.Actor, models.ViewPartner)
	filters, err := r.Filters(errors.Join(err, namesErr))
	if err != nil {
		return err
	}
	return r.Render(views.Decisions(page, deciders, partners, filters))
}

func (c *Console) listCustody(r *request) error {
	page, listErr := c.Reports.Custody(r.ctx, r.Actor, forms.CustodyFilter(r.typed))
	partners, namesErr := c.Partners.Names(r.ctx, r.Actor, models.ViewPartner)
	filters, err := r.Filters(errors.Join(listErr, namesErr))
	if err != nil {
		return err
	}
	return r.Render(views.KeyCustody(page, partners, filters))
}

func (c *Console) exportCustody(r *request) error {
	list := filtered(forms.CustodyFilter, c.Reports.Custody)
	return sendList(r, views.CustodyTable(c.Config.Now()), list)
}

func (c *Console) listIdleAccounts(r *request) error {
	page, err := c.Reports.IdleAccounts(r.ctx, r.Actor, forms.IdleFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	return r.Render(views.IdleAccounts(page, filters))
}

func (c *Console) listAfterHours(r *request) error {
	page, err := c.Reports.AfterHours(r.ctx, r.Actor, forms.AfterHoursFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	return r.Render(views.AfterHours(page, filters))
}
