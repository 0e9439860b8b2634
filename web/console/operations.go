package console

import (
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/firewall"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/web/forms"
	edge "github.com/gerbang-snap/gerbang/web/internal/request"
)

// inspect shows a request to the firewall.
func (c *Console) inspect(r *request, route route) error {
	if !c.Firewall.On() {
		return nil
	}
	inspected := firewall.Request{
		Origin:  r.Actor.Origin,
		Method:  strings.Clone(r.http.Method()),
		Target:  strings.Clone(r.http.OriginalURL()),
		Headers: edge.Headers(r.http),
		Route:   strings.Clone(r.http.Path()),
		Known:   r.Actor.SignedIn(),
		Refused: route.path == "",
	}
	if r.posted() {
		inspected.Fields = withoutSecrets(r.typed)
	}
	if refusal := c.Firewall.Inspect(
		inspected,
	); refusal == nil || r.posted() ||
		models.KindOf(refusal) == models.Internal {
		return refusal
	}
	return models.Refuse(models.Invalid, "error.firewall_page")
}

func (c *Console) listFirewallEvents(r *request) error {
	page, err := c.Firewall.Events(r.ctx, r.Actor, forms.FirewallFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	return r.Render(views.Firewall(c.Firewall.Mode, page, filters))
}

func (c *Console) showContinuity(r *request) error {
	continuity, err := c.Reports.Continuity(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.Continuity(continuity))
}

func (c *Console) showRestore(r *request) error {
	restore, err := c.Restores.Last(r.ctx)
	if err != nil {
		return err
	}
	waiting, err := c.Approvals.AwaitingOn(r.ctx, r.Actor, models.RestoreSetting)
	if err != nil {
		return err
	}
	return r.Render(views.Restore(restore, waiting, r.Form(nil)))
}

func (c *Console) proposeReopening(r *request) error {
	change, err := c.Restores.ProposeReopening(r.ctx, r.Actor, r.typed["reason"])
	return r.Proposed(change, err, c.showRestore)
}
