package console

import (
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listAlerts(r *request) error {
	partner, err := c.approvedPartner(r)
	if err != nil {
		return err
	}
	page, err := c.Fraud.Alerts(r.ctx, r.Actor, r.ID("partner"), r.typed["page"])
	if err != nil {
		return err
	}
	return r.Render(views.PartnerAlerts(partner, page))
}

func (c *Console) exportAlerts(r *request) error {
	read := within(r.ID("partner"), pageCursor, c.Fraud.Alerts)
	return sendList(r, views.AlertsTable, read)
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
