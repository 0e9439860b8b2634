package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listRequests(r *request) error {
	page, err := c.Requests.List(r.ctx, r.Actor, forms.RequestFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ListRequests)
	if err != nil {
		return err
	}
	clients, err := c.clientsToFilterBy(r)
	if err != nil {
		return err
	}
	return r.Render(views.Requests(page, partners, clients, filters))
}

func (c *Console) exportRequests(r *request) error {
	read := filtered(forms.RequestFilter, c.Requests.List)
	return sendList(r, views.RequestsTable, read)
}

func (c *Console) loggedRequest(r *request) (models.APIRequest, error) {
	return c.Requests.Get(r.ctx, r.Actor, r.Param("request"))
}

func (c *Console) showRequest(r *request) error {
	return showForm(r, c.loggedRequest, views.Request)
}

// allowAddress lets a sandbox in at once. For a live client it is a change like
// any other.
func (c *Console) allowAddress(r *request) error {
	refused, err := c.loggedRequest(r)
	if err != nil {
		return err
	}
	if refused.Explanation.Cause != models.ErrAddress.Key {
		return models.ErrNotFound
	}
	input := forms.Address(models.Form{"whitelist_entry": refused.Address})
	key := "text.address_reason"
	if !refused.Explanation.WellSigned {
		key = "text.address_reason_unsigned"
	}
	input.Reason = locale.T(r.ctx, key, "ID", refused.RequestID)
	return c.addEntries(r, refused.Client(), input, c.showRequest)
}
