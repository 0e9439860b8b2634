package console

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) grants(ctx context.Context, actor models.Actor) ([]models.Grant, error) {
	return c.Reports.Grants(ctx, actor)
}

func (c *Console) listGrants(r *request) error {
	grants, err := c.Reports.Grants(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	last, err := c.Reports.LastReview(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.Grants(grants, last, r.Form(nil)))
}

func (c *Console) exportGrants(r *request) error {
	return sendList(r, views.GrantsTable, unfiltered(c.grants))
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

func (c *Console) exportReviews(r *request) error {
	read := filtered(forms.Page, c.Reports.Reviews)
	return sendList(r, views.ReviewsTable, read)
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

func (c *Console) listDecisions(r *request) error {
	filter := forms.DecisionFilter(r.typed)
	page, err := c.Reports.Decisions(r.ctx, r.Actor, filter)
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	var deciders []models.Decider
	if filters.Err == nil {
		deciders, err = c.Reports.Deciders(r.ctx, r.Actor, filter)
		if err != nil {
			return err
		}
	}
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ViewPartner)
	if err != nil {
		return err
	}
	return r.Render(views.Decisions(page, deciders, partners, filters))
}

func (c *Console) exportDecisions(r *request) error {
	read := filtered(forms.DecisionFilter, c.Reports.Decisions)
	return sendList(r, views.DecisionsTable, read)
}

func (c *Console) listCustody(r *request) error {
	page, err := c.Reports.Custody(r.ctx, r.Actor, forms.CustodyFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ViewPartner)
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

func (c *Console) exportIdleAccounts(r *request) error {
	read := filtered(forms.IdleFilter, c.Reports.IdleAccounts)
	return sendList(r, views.IdleAccountsTable, read)
}

func (c *Console) listAfterHours(r *request) error {
	page, err := c.Reports.AfterHours(r.ctx, r.Actor, forms.AfterHoursFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	return r.Render(views.AfterHours(page, filters))
}

func (c *Console) exportAfterHours(r *request) error {
	read := filtered(forms.AfterHoursFilter, c.Reports.AfterHours)
	return sendList(r, views.AfterHoursTable, read)
}
