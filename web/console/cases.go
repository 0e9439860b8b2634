package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listCases(r *request) error {
	page, err := c.Fraud.Cases(r.ctx, r.Actor, forms.CaseFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ViewFraud)
	if err != nil {
		return err
	}
	rules, err := c.Fraud.Rules(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	full := len(page.Items) == fraud.QueueLength
	return r.Render(views.Cases(page, full, partners, rules, filters))
}

func (c *Console) exportCases(r *request) error {
	read := filtered(forms.CaseFilter, c.Fraud.Cases)
	return sendList(r, views.CasesTable, read)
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

func (c *Console) closeCaseForm(r *request) error {
	return showForm(r, c.caseFile, views.CloseCase)
}

func (c *Console) closeCase(r *request) error {
	if err := c.Fraud.Close(r.ctx, r.Actor, r.ID("case"), forms.CloseCase(r.typed)); err != nil {
		return r.Retry(err, c.closeCaseForm)
	}
	return r.Done("done.case_closed", paths.Cases)
}
