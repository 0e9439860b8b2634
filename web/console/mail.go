package console

import (
	"maps"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) showMail(r *request) error {
	server, err := c.Outbox.Server(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	page, err := c.Outbox.List(r.ctx, r.Actor, forms.Page(r.typed))
	if err != nil {
		return err
	}
	return r.Render(views.Mail(server, page))
}

func (c *Console) exportMail(r *request) error {
	read := filtered(forms.Page, c.Outbox.List)
	return sendList(r, views.MailTable, read)
}

func (c *Console) mailServerForm(r *request) error {
	server, err := c.Outbox.Server(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	initial := models.Form{"port": "587", "security": string(models.MailStartTLS)}
	maps.Copy(initial, server.Facts())
	return r.Render(views.MailServer(r.Form(initial)))
}

func (c *Console) setMailServer(r *request) error {
	input := forms.MailServer(r.typed)
	change, err := c.Approvals.ProposeMailServer(r.ctx, r.Actor, input, r.Secret("smtp_password"))
	return r.Proposed(change, err, c.mailServerForm)
}

func (c *Console) testMail(r *request) error {
	if err := c.Outbox.SendTest(r.ctx, r.Actor); err != nil {
		return err
	}
	return r.Done("done.mail_tested", paths.Mail)
}
