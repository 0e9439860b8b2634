package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) showSMS(r *request) error {
	gateway, err := c.SMS.Gateway(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	page, err := c.SMS.Attempts(r.ctx, r.Actor, forms.Page(r.typed))
	if err != nil {
		return err
	}
	return r.Render(views.SMS(gateway, page))
}

func (c *Console) exportSMS(r *request) error {
	read := filtered(forms.Page, c.SMS.Attempts)
	return sendList(r, views.SMSTable, read)
}

func (c *Console) smsGatewayForm(r *request) error {
	gateway, err := c.SMS.Gateway(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	initial := models.Form(gateway.Facts())
	if !gateway.Configured() {
		initial["sms_format"] = string(models.SMSAsJSON)
	}
	return r.Render(views.SMSGateway(r.Form(initial)))
}

func (c *Console) setSMSGateway(r *request) error {
	input := forms.SMSGateway(r.typed)
	change, err := c.Approvals.ProposeSMSGateway(r.ctx, r.Actor, input, r.Secret("sms_secret"))
	return r.Proposed(change, err, c.smsGatewayForm)
}

func (c *Console) testSMSForm(r *request) error { return r.Render(views.TestSMS(r.Form(nil))) }

func (c *Console) testSMS(r *request) error {
	if err := c.SMS.SendTest(r.ctx, r.Actor, r.typed["number"]); err != nil {
		return r.Retry(err, c.testSMSForm)
	}
	return r.Done("done.sms_tested", paths.SMS)
}
