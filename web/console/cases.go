package console

import (
	"context"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listCases(r *request) error {
	page, listErr := c.Fraud.Cases(r.ctx, r.Actor, forms.CaseFilter(r.typed))
	partners, namesErr := c.Partners.Names(r.ctx, r.Actor, models.ViewFraud)
	rules, rulesErr := c.Fraud.Rules(r.ctx, r.Actor)
	filters, err := r.Filters(errors.Join(listErr, namesErr, rulesErr))
	if err != nil {
		return err
	}
	return r.Render(
		views.Cases(page, len(page.Items) == fraud.QueueLength, partners, rules, filters),
	)
}

func (c *Console) caseFile(r *request) (models.CaseFile, error) {
	return c.Fraud.Case(r.ctx, r.Actor, r.ID("case"))
}

func (c *Console) showCase(r *request) error { return showForm(r, c.caseFile, views.Case) }

func (c *Console) assignCase(r *request) error {
	if err := c.Fraud.Assign(r.ctx, r.Actor, r.ID("case"), forms.Assignee(r.typed)); err != nil {
		return r.Retry(err, c.showCase)
	}
	return r.Done("done.case_assigned", paths.Case(r.ID("case")))
}

func (c *Console) noteCase(r *request) error {
	if err := c.Fraud.Note(r.ctx, r.Actor, r.ID("case"), r.typed["note"]); err != nil {
		return r.Retry(err, c.showCase)
	}
	return r.Done("done.case_noted", paths.Case(r.ID("case")))
}

func (c *Console) decideHolds(r *request) error {
	if err := c.Topups.ReviewAll(r.ctx, r.Actor, forms.ReviewAll(r.typed)); err != nil {
		return r.Retry(err, c.showCase)
	}
	return r.Done("done.holds_decided", paths.Case(r.ID("case")))
}

func (c *Console) closeCaseForm(
	r *request,
) error {
	return showForm(r, c.caseFile, views.CloseCase)
}

func (c *Console) closeCase(r *request) error {
	if err := c.Fraud.Close(r.ctx, r.Actor, r.ID("case"), forms.CloseCase(r.typed)); err != nil {
		return r.Retry(err, c.closeCaseForm)
	}
	return r.Done("done.case_closed", paths.Cases)
}

func (c *Console) listAlerts(r *request) error {
	partner, partnerErr := c.approvedPartner(r)
	page, err := c.Fraud.Alerts(r.ctx, r.Actor, r.ID("partner"), r.typed["page"])
	if err := errors.Join(partnerErr, err); err != nil {
		return err
	}
	return r.Render(views.PartnerAlerts(partner, page))
}

func (c *Console) exportAlerts(r *request) error {
	partnerID := r.ID("partner")
	return sendList(
		r,
		views.AlertsTable,
		func(ctx context.Context, actor models.Actor, filters models.Form) (models.Page[models.Alert], error) {
			return c.Fraud.Alerts(ctx, actor, partnerID, filters["page"])
		},
	)
}

func (c *Console) reportForm(r *request) error {
	return showForm(r, c.approvedPartner, views.ReportCustomer)
}

func (c *Console) reportCustomer(r *request) error {
	input := forms.FraudReport(r.typed)
	if err := c.Fraud.Report(r.ctx, r.Actor, r.ID("partner"), input); err != nil {
		return r.Retry(err, c.reportForm)
	}
	return r.Done("done.reported", paths.Partner(r.ID("partner"), "alerts"))
}

func (c *Console) haltForm(r *request) error { return showForm(r, c.approvedPartner, views.Halt) }

func (c *Console) halt(r *request) error {
	if err := c.Partners.Halt(r.ctx, r.Actor, r.ID("partner"), r.typed["reason"]); err != nil {
		return r.Retry(err, c.haltForm)
	}
	return r.Done("done.halted", paths.Partner(r.ID("partner"), "alerts"))
}
