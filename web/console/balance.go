package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) showBalance(r *request) error {
	partner, err := c.approvedPartner(r)
	if err != nil {
		return err
	}
	statement, err := c.Balances.Statement(r.ctx, r.Actor, partner.ID, forms.Statement(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	var entries models.Page[models.Entry]
	if filters.Err == nil {
		entries, err = c.Balances.Lines(r.ctx, r.Actor, statement, r.typed["page"])
		filters, err = r.Filters(err)
		if err != nil {
			return err
		}
	}
	clients, err := c.clientsToFilterBy(r)
	if err != nil {
		return err
	}
	return r.Render(views.Balance(partner, clients, statement, entries, filters))
}

func (c *Console) exportStatement(r *request) error {
	partner, err := c.approvedPartner(r)
	if err != nil {
		return err
	}
	statement, err := c.Balances.Statement(r.ctx, r.Actor, partner.ID, forms.Statement(r.typed))
	if err != nil {
		return err
	}
	table := views.StatementTable(r.ctx, partner, statement)
	if r.typed["format"] != "pdf" {
		return sendList(r, table, within(statement, pageCursor, c.Balances.Lines))
	}
	content, err := views.StatementPDF(r.ctx, c.Config.Name, partner, statement, c.Config.Now())
	if err != nil {
		return err
	}
	if err := r.recordExport(table.Title, len(statement.Days)); err != nil {
		return err
	}
	return r.Download(table.FileName(c.Config.Now())+".pdf", content)
}

func (c *Console) fundForm(r *request) error { return showForm(r, c.approvedPartner, views.Fund) }

func (c *Console) fund(r *request) error {
	input := forms.Transfer(r.typed)
	change, err := c.Balances.ProposeFunding(r.ctx, r.Actor, r.ID("partner"), input)
	return r.Proposed(change, err, c.fundForm)
}

func (c *Console) payOutForm(r *request) error {
	return showForm(r, c.approvedPartner, views.PayOut)
}

func (c *Console) payOut(r *request) error {
	input := forms.Transfer(r.typed)
	change, err := c.Balances.ProposeWithdrawal(r.ctx, r.Actor, r.ID("partner"), input)
	return r.Proposed(change, err, c.payOutForm)
}

func (c *Console) correctForm(r *request) error {
	return showForm(r, c.approvedPartner, views.Correct)
}

func (c *Console) correct(r *request) error {
	input := forms.Correction(r.typed)
	change, err := c.Balances.ProposeCorrection(r.ctx, r.Actor, r.ID("partner"), input)
	return r.Proposed(change, err, c.correctForm)
}

func (c *Console) lowBalanceForm(r *request) error {
	partner, err := c.approvedPartner(r)
	if err != nil {
		return err
	}
	clients, err := c.Balances.Clients(r.ctx, r.Actor, r.ID("partner"))
	if err != nil {
		return err
	}
	initial := models.Form{}
	if alert := clients[0].LowBalance; alert > 0 {
		initial["low_balance"] = alert.String()
	}
	return r.Render(views.LowBalance(partner, r.Form(initial)))
}

func (c *Console) setLowBalance(r *request) error {
	input := forms.LowBalance(r.typed)
	if err := c.Balances.SetLowBalance(r.ctx, r.Actor, r.ID("partner"), input); err != nil {
		return r.Retry(err, c.lowBalanceForm)
	}
	return r.Done("done.low_balance_set", paths.Partner(r.ID("partner"), "balance"))
}
