package console

import (
	"context"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) connection(r *request, partner models.Partner) (views.Connection, error) {
	addresses, err := c.Approvals.Addresses(r.ctx, r.Actor, partner)
	if err != nil {
		return views.Connection{}, err
	}
	connection := views.Connection{Addresses: addresses}
	if r.Actor.CanFor(models.ViewCallbacks, partner.ID) {
		connection.Endpoints, err = c.Callbacks.Endpoints(r.ctx, r.Actor, partner)
	}
	return connection, err
}

func (c *Console) showConnection(r *request) error {
	partner, err := c.partner(r)
	if err != nil {
		return err
	}
	connection, err := c.connection(r, partner)
	if err != nil {
		return err
	}
	var latest models.Page[models.Callback]
	if len(connection.Endpoints) > 0 {
		latest, err = c.Callbacks.List(r.ctx, r.Actor, callbacks.Filter{PartnerID: partner.ID})
		if err != nil {
			return err
		}
	}
	return r.Render(views.ConnectionPage(partner, connection, firstRows(latest), r.Form(nil)))
}

// addressTask returns the client in the path with its addresses, for an actor who has
// the permission that its mode asks for.
func (c *Console) addressTask(
	r *request,
	needs func(models.Mode) models.Permission,
) (views.AddressTask, error) {
	partner, client, err := c.client(r)
	if err != nil {
		return views.AddressTask{}, err
	}
	if err := r.Actor.RequireFor(needs(client.Mode), partner.ID); err != nil {
		return views.AddressTask{}, err
	}
	all, err := c.Approvals.Addresses(r.ctx, r.Actor, partner)
	if err != nil {
		return views.AddressTask{}, err
	}
	at := slices.IndexFunc(all, func(a models.ClientAddresses) bool { return a.ID == client.ID })
	if at < 0 || partner.Ended() {
		return views.AddressTask{}, access.ErrClientEnded
	}
	task := views.AddressTask{ClientAddresses: all[at]}
	task.Address.Entry = r.typed["whitelist_entry"]
	for _, address := range slices.Concat(task.Listed, task.Refused) {
		if address.Entry == task.Address.Entry {
			task.Address = address
		}
	}
	return task, nil
}

func (c *Console) addAddressForm(r *request) error {
	task, err := c.addressTask(r, models.Mode.MayEditAddresses)
	if err != nil {
		return err
	}
	initial := models.Form{"whitelist_entry": task.Address.Entry}
	if task.Address.RequestID != "" {
		initial["reason"] = locale.T(r.ctx, "text.address_reason", "ID", task.Address.RequestID)
	}
	return r.Render(views.AddAddress(task, r.Form(initial)))
}

func (c *Console) addAddress(r *request) error {
	_, client, err := c.client(r)
	if err != nil {
		return err
	}
	return c.addEntries(r, client.Ref(), forms.Address(r.typed), c.addAddressForm)
}

// addEntries lets a sandbox in at once. For a live client it is a change like any other.
func (c *Console) addEntries(
	r *request,
	client models.ClientRef,
	input access.AddressInput,
	retry handler,
) error {
	if client.Mode == models.Live {
		change, err := c.Approvals.ProposeAddress(r.ctx, r.Actor, client, input)
		return r.Proposed(change, err, retry)
	}
	if err := c.Approvals.AddSandboxAddress(r.ctx, r.Actor, client, input); err != nil {
		return r.Retry(err, retry)
	}
	return r.Done("done.addresses_set", paths.Connection(client.PartnerID))
}

func (c *Console) labelAddressForm(r *request) error {
	task, err := c.addressTask(r, models.Mode.MayEditAddresses)
	if err != nil {
		return err
	}
	return r.Render(views.LabelAddress(task, r.Form(models.Form{"address_label": task.Address.Label})))
}

func (c *Console) removeAddressForm(r *request) error {
	task, err := c.addressTask(r, models.Mode.MayRemoveAddresses)
	if err != nil {
		return err
	}
	return r.Render(views.RemoveAddress(task, r.Form(nil)))
}

func (c *Console) labelAddress(r *request) error {
	return c.doToAddress(r, c.Access.LabelAddress, "done.address_labelled", c.labelAddressForm)
}

func (c *Console) removeAddress(r *request) error {
	return c.doToAddress(r, c.Approvals.RemoveAddress, "done.address_removed", c.removeAddressForm)
}

func (c *Console) dismissAddress(r *request) error {
	return c.doToAddress(r, c.Access.DismissAddress, "done.address_dismissed", c.addAddressForm)
}

type addressCommand func(context.Context, models.Actor, models.ClientRef, access.AddressInput) error

func (c *Console) doToAddress(r *request, command addressCommand, done string, retry handler) error {
	_, client, err := c.client(r)
	if err != nil {
		return err
	}
	if err := command(r.ctx, r.Actor, client.Ref(), forms.Address(r.typed)); err != nil {
		return r.Retry(err, retry)
	}
	return r.Done(done, paths.Connection(client.PartnerID))
}
