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
	err := c.Firewall.Inspect(inspected)
	if err == nil {
		return nil
	}
	if r.posted() || models.KindOf(err) == models.Internal {
		return err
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

func (c *Console) exportFirewallEvents(r *request) error {
	read := filtered(forms.FirewallFilter, c.Firewall.Events)
	return sendList(r, views.FirewallTable, read)
}
