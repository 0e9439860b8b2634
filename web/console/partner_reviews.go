package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listDueReviews(r *request) error {
	page, err := c.PartnerReviews.List(r.ctx, r.Actor, forms.ReviewFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	intervals, err := c.PartnerReviews.Intervals(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.DueReviews(page, intervals, filters))
}

func (c *Console) exportDueReviews(r *request) error {
	return sendList(r, views.DueReviewsTable, filtered(forms.ReviewFilter, c.PartnerReviews.List))
}

func (c *Console) listSignedReviews(r *request) error {
	page, err := c.PartnerReviews.Signed(r.ctx, r.Actor, forms.ReviewFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	return r.Render(views.SignedReviews(page, filters))
}

func (c *Console) exportSignedReviews(r *request) error {
	return sendList(r, views.SignedReviewsTable, filtered(forms.ReviewFilter, c.PartnerReviews.Signed))
}

func (c *Console) intervalsForm(r *request) error {
	intervals, err := c.PartnerReviews.Intervals(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.ReviewIntervals(r.Form(models.Form(intervals.Facts()))))
}

func (c *Console) setIntervals(r *request) error {
	if err := c.PartnerReviews.SetIntervals(r.ctx, r.Actor, forms.ReviewIntervals(r.typed)); err != nil {
		return r.Retry(err, c.intervalsForm)
	}
	return r.Done("done.intervals_set", paths.PartnerReviews)
}

func (c *Console) showPartnerReview(r *request) error {
	review, err := c.PartnerReviews.Get(r.ctx, r.Actor, r.ID("partner"))
	if err != nil {
		return err
	}
	waiting, err := c.Approvals.AwaitingOn(r.ctx, r.Actor, review.Partner.Object())
	if err != nil {
		return err
	}
	initial := models.Form{"risk_tier": string(review.Tier)}
	return r.Render(views.PartnerReview(review, waiting, r.Form(initial)))
}

func (c *Console) confirmDossier(r *request) error {
	partnerID := r.ID("partner")
	err := c.PartnerReviews.Confirm(r.ctx, r.Actor, partnerID, forms.PartnerReview(r.typed).Version)
	if err != nil {
		return r.Retry(err, c.showPartnerReview)
	}
	return r.Done("done.dossier_confirmed", paths.PartnerReview(partnerID))
}

func (c *Console) proposeReview(r *request) error {
	change, err := c.PartnerReviews.Propose(r.ctx, r.Actor, r.ID("partner"), forms.PartnerReview(r.typed))
	return r.Proposed(change, err, c.showPartnerReview)
}

func (c *Console) riskTierForm(r *request) error {
	review, err := c.PartnerReviews.Get(r.ctx, r.Actor, r.ID("partner"))
	if err != nil {
		return err
	}
	return r.Render(views.RiskTier(review, r.Form(models.Form{"risk_tier": string(review.Tier)})))
}

func (c *Console) proposeRiskTier(r *request) error {
	change, err := c.PartnerReviews.ProposeTier(r.ctx, r.Actor, r.ID("partner"), forms.PartnerReview(r.typed))
	return r.Proposed(change, err, c.riskTierForm)
}
