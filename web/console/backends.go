package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listBackends(r *request) error {
	backends, err := c.Backends.List(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.Backends(backends))
}

func (c *Console) exportBackends(r *request) error {
	return sendList(r, views.BackendsTable, unfiltered(c.Backends.List))
}

func (c *Console) showBackend(r *request) error {
	backend, err := c.Backends.Overview(r.ctx, r.Actor, r.Param("backend"))
	if err != nil {
		return err
	}
	return r.Render(views.Backend(backend, c.Config.PublicURL))
}

func (c *Console) backendForm(r *request) error {
	backend := models.Backend{Settings: models.BackendSettings{
		TimeoutSeconds: models.DefaultBackendSeconds,
		MaxCalls:       models.DefaultBackendCalls,
	}}
	if code := r.Param("backend"); code != "" {
		existing, err := c.Backends.Get(r.ctx, r.Actor, code)
		if err != nil {
			return err
		}
		backend = existing
	}
	initial := models.Form(backend.Settings.Facts())
	initial["backend_authorities"] = backend.Settings.Authorities
	initial["backend_certificate"] = backend.Settings.Certificate
	form := r.Form(initial)
	delete(form.Values, "backend_key") // even if it is too mangled to be known for a key
	return r.Render(views.BackendForm(backend, form))
}

func (c *Console) proposeBackend(r *request) error {
	change, err := c.Backends.Propose(r.ctx, r.Actor, r.Param("backend"), forms.Backend(r.typed))
	return r.Proposed(change, err, c.backendForm)
}

func (c *Console) testBackend(r *request) error {
	probes, err := c.Backends.Test(r.ctx, r.Actor, r.Param("backend"))
	if err != nil {
		return err
	}
	return r.Render(views.BackendTest(r.Param("backend"), probes))
}

func (c *Console) pauseBackendForm(r *request) error {
	backend, err := c.Backends.Overview(r.ctx, r.Actor, r.Param("backend"))
	if err != nil {
		return err
	}
	holders, err := c.Catalogue.CountHolders(r.ctx, r.Actor, backend.Services)
	if err != nil {
		return err
	}
	return r.Render(views.PauseBackend(backend, holders, r.Form(nil)))
}

func (c *Console) pauseBackend(r *request) error {
	code := r.Param("backend")
	if err := c.Backends.Pause(r.ctx, r.Actor, code, r.typed["reason"]); err != nil {
		return r.Retry(err, c.pauseBackendForm)
	}
	return r.Done("done.backend_paused", paths.Backend(code))
}
