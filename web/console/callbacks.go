package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listCallbacks(r *request) error {
	page, err := c.Callbacks.List(r.ctx, r.Actor, forms.CallbackFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ViewCallbacks)
	if err != nil {
		return err
	}
	clients, err := c.clientsToFilterBy(r)
	if err != nil {
		return err
	}
	return r.Render(views.Callbacks(page, partners, clients, filters))
}

func (c *Console) exportCallbacks(r *request) error {
	read := filtered(forms.CallbackFilter, c.Callbacks.List)
	return sendList(r, views.CallbacksTable, read)
}

func (c *Console) showCallback(r *request) error {
	event, attempts, err := c.Callbacks.Get(r.ctx, r.Actor, r.ID("callback"))
	if err != nil {
		return err
	}
	return r.Render(views.Callback(event, attempts, r.Form(nil)))
}

func (c *Console) resendCallback(r *request) error {
	if err := c.Callbacks.Resend(r.ctx, r.Actor, r.ID("callback")); err != nil {
		return r.Retry(err, c.showCallback)
	}
	return r.Done("done.resent", paths.Callback(r.ID("callback")))
}

func (r *request) mode() models.Mode {
	if r.typed["mode"] == string(models.Sandbox) {
		return models.Sandbox
	}
	return models.Live
}

func (c *Console) testCallback(r *request) error {
	id, err := c.Callbacks.SendTest(r.ctx, r.Actor, r.clientIn(r.mode()))
	if err != nil {
		return r.Retry(err, c.showConnection)
	}
	return r.Done("done.callback_tested", paths.Callback(id))
}

func (c *Console) resendFailuresForm(r *request) error {
	partner, err := c.partner(r)
	if err != nil {
		return err
	}
	since := c.Config.Now().In(models.WIB).AddDate(0, 0, -1).Format("2006-01-02T15:04")
	initial := models.Form{"mode": string(r.mode()), "client": r.typed["client"], "since": since}
	return r.Render(views.ResendFailures(partner, r.Form(initial)))
}

func (c *Console) resendFailures(r *request) error {
	input := forms.Resend(r.typed)
	err := c.Callbacks.ResendFailures(r.ctx, r.Actor, r.clientIn(r.mode()), input)
	if err != nil {
		return r.Retry(err, c.resendFailuresForm)
	}
	return r.Done("done.resent", paths.Connection(r.ID("partner")))
}

func (c *Console) sandboxEndpointForm(r *request) error {
	partner, client, err := c.sandbox(r)
	if err != nil {
		return err
	}
	initial := models.Form(client.Endpoint(partner.Dossier).Facts())
	return r.Render(views.SandboxEndpoint(partner, client, r.Form(initial)))
}

func (c *Console) setSandboxEndpoint(r *request) error {
	input := forms.Endpoint(r.typed)
	if err := c.Access.SetSandboxEndpoint(r.ctx, r.Actor, r.ID("partner"), input); err != nil {
		return r.Retry(err, c.sandboxEndpointForm)
	}
	if !r.Actor.CanFor(models.ViewCallbacks, r.ID("partner")) {
		return r.Done("done.endpoint_set", r.sandboxTab())
	}
	return r.Done("done.endpoint_set", paths.Connection(r.ID("partner")))
}

func (c *Console) sandboxNotificationsForm(r *request) error {
	partner, client, err := c.sandbox(r)
	if err != nil {
		return err
	}
	initial := models.Form{"notification_urls": client.NotificationURLs.String()}
	return r.Render(views.SandboxNotifications(partner, client, r.Form(initial)))
}

func (c *Console) setSandboxNotifications(r *request) error {
	typed := r.typed["notification_urls"]
	err := c.Callbacks.SetSandboxURLs(r.ctx, r.Actor, r.ID("partner"), r.typed["client"], typed)
	if err != nil {
		return r.Retry(err, c.sandboxNotificationsForm)
	}
	return r.Done("done.notification_urls_set", r.sandboxTab())
}
