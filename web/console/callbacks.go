package console

import (
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listCallbacks(r *request) error {
	page, listErr := c.Callbacks.List(r.ctx, r.Actor, forms.CallbackFilter(r.typed))
	partners, namesErr := c.Partners.Names(r.ctx, r.Actor, models.ViewCallbacks)
	filters, err := r.Filters(errors.Join(listErr, namesErr))
	if err != nil {
		return err
	}
	return r.Render(views.Callbacks(page, partners, filters))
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

func (c *Console) showEndpoints(r *request) error {
	partner, err := c.partner(r)
	if err != nil {
		return err
	}
	endpoints, endpointsErr := c.Callbacks.Endpoints(r.ctx, r.Actor, partner)
	latest, latestErr := c.Callbacks.List(r.ctx, r.Actor, callbacks.Filter{PartnerID: partner.ID})
	if err := errors.Join(endpointsErr, latestErr); err != nil {
		return err
	}
	return r.Render(views.Endpoints(partner, endpoints, firstOf(latest), r.Form(nil)))
}

func (r *request) mode() models.Mode {
	if r.typed["mode"] == string(models.Sandbox) {
		return models.Sandbox
	}
	return models.Live
}

func (c *Console) testCallback(r *request) error {
	id, err := c.Callbacks.SendTest(r.ctx, r.Actor, r.ID("partner"), r.mode())
	if err != nil {
		return r.Retry(err, c.showEndpoints)
	}
	return r.Done("done.callback_tested", paths.Callback(id))
}

func (c *Console) resendFailuresForm(r *request) error {
	partner, err := c.partner(r)
	if err != nil {
		return err
	}
	since := c.Config.Now().In(models.WIB).AddDate(0, 0, -1).Format("2006-01-02T15:04")
	return r.Render(
		views.ResendFailures(
			partner,
			r.Form(models.Form{"mode": string(r.mode()), "since": since}),
		),
	)
}

func (c *Console) resendFailures(r *request) error {
	if err := c.Callbacks.ResendFailures(
		r.ctx,
		r.Actor,
		r.ID("partner"),
		r.mode(),
		forms.Resend(r.typed),
	); err != nil {
		return r.Retry(err, c.resendFailuresForm)
	}
	return r.Done("done.resent", paths.Partner(r.ID("partner"), "callbacks"))
}

func (c *Console) sandboxEndpointForm(r *request) error {
	partner, client, err := c.Access.Sandbox(r.ctx, r.Actor, r.ID("partner"))
	if err != nil {
		return err
	}
	return r.Render(
		views.SandboxEndpoint(
			partner,
			r.Form(models.Form(client.Endpoint(partner.Dossier).Facts())),
		),
	)
}

func (c *Console) setSandboxEndpoint(r *request) error {
	input := forms.Endpoint(r.typed)
	if err := c.Access.SetSandboxEndpoint(r.ctx, r.Actor, r.ID("partner"), input); err != nil {
		return r.Retry(err, c.sandboxEndpointForm)
	}
	if !r.Actor.CanFor(models.ViewCallbacks, r.ID("partner")) {
		return r.Done("done.endpoint_set", paths.Partner(r.ID("partner"), "sandbox"))
	}
	return r.Done("done.endpoint_set", paths.Partner(r.ID("partner"), "callbacks"))
}
