package console

import (
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/web/forms"
)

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
