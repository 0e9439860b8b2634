package console

import (
	"cmp"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// clientIn names the client that a page below a partner's is about.
func (r *request) clientIn(mode models.Mode) models.ClientRef {
	return models.ClientRef{PartnerID: r.ID("partner"), Mode: mode, Name: r.typed["client"]}
}

// client returns the client in the path, and its partner.
func (c *Console) client(r *request) (models.Partner, models.Client, error) {
	client, err := c.Access.Client(r.ctx, r.Actor, r.ID("client"))
	if err != nil {
		return models.Partner{}, models.Client{}, err
	}
	partner, err := c.Partners.Get(r.ctx, r.Actor, client.PartnerID)
	return partner, client, err
}

// clientsToFilterBy returns the clients of the one partner that a list is about, if it
// has several.
func (c *Console) clientsToFilterBy(r *request) ([]models.Client, error) {
	chosen, _ := strconv.ParseInt(r.typed["partner"], 10, 64) // the list refuses a bad one
	partnerID := cmp.Or(r.ID("partner"), chosen, r.Actor.Seats.Sole())
	if partnerID == 0 || !r.Actor.CanFor(models.ViewPartner, partnerID) {
		return nil, nil
	}
	clients, err := c.Access.Clients(r.ctx, r.Actor, partnerID)
	if err != nil || !models.Several(clients) {
		return nil, err
	}
	return clients, nil
}

func (c *Console) newClientForm(r *request) error {
	partner, err := c.approvedPartner(r)
	if err != nil {
		return err
	}
	// It starts like the first client, but for where it calls from and is called back.
	initial := partner.Dossier.Form()
	for _, own := range []string{"public_key", "whitelist", "client_certificates"} {
		delete(initial, own)
	}
	return r.Render(views.NewClient(partner, c.Access.Challenge(partner.ID), r.Form(initial)))
}

func (c *Console) proposeClient(r *request) error {
	change, err := c.Approvals.ProposeClient(r.ctx, r.Actor, r.ID("partner"), forms.Client(r.typed))
	return r.Proposed(change, err, c.newClientForm)
}

func (c *Console) editClientForm(r *request) error {
	partner, client, err := c.client(r)
	if err != nil {
		return err
	}
	if !client.SharesBalance() {
		return models.ErrNotFound
	}
	if err := r.Actor.RequireFor(models.EditNetwork, partner.ID); err != nil {
		return err
	}
	initial := partner.Dossier.For(client.Name).Form()
	initial["version"] = strconv.Itoa(partner.Version)
	return r.Render(views.EditClient(partner, client, r.Form(initial)))
}

func (c *Console) editClient(r *request) error {
	_, client, err := c.client(r)
	if err != nil {
		return err
	}
	if !client.SharesBalance() {
		return models.ErrNotFound
	}
	input := forms.Client(r.typed)
	input.Name = client.Name
	change, err := c.Approvals.EditClient(r.ctx, r.Actor, client.PartnerID, input)
	return r.Proposed(change, err, c.editClientForm)
}

// clientStatusForm asks why a client is to have another status.
func (c *Console) clientStatusForm(status models.ClientStatus) handler {
	return func(r *request) error {
		_, client, err := c.client(r)
		if err != nil {
			return err
		}
		if err := r.Actor.RequireFor(client.Mode.MayMake(status), client.PartnerID); err != nil {
			return err
		}
		keyring, err := c.keyring(r, client.PartnerID)
		if err != nil {
			return err
		}
		return r.Render(views.ClientStatus(keyring, client, status, r.Form(nil)))
	}
}

func (c *Console) stopClient(status models.ClientStatus) handler {
	return func(r *request) error {
		_, client, err := c.client(r)
		if err != nil {
			return err
		}
		err = c.Approvals.StopClient(r.ctx, r.Actor, client.Ref(), status, r.typed["reason"])
		if err != nil {
			return r.Retry(err, c.clientStatusForm(status))
		}
		done := "done.client_suspended"
		if status == models.ClientEnded {
			done = "done.client_terminated"
		}
		return r.Done(done, paths.Partner(client.PartnerID, "keys"))
	}
}

func (c *Console) proposeResumption(r *request) error {
	_, client, err := c.client(r)
	if err != nil {
		return err
	}
	change, err := c.Approvals.ProposeResumption(r.ctx, r.Actor, client.Ref(), r.typed["reason"])
	return r.Proposed(change, err, c.clientStatusForm(models.ClientWorking))
}

func (c *Console) narrowingForm(r *request) error {
	_, client, err := c.sandbox(r)
	if err != nil {
		return err
	}
	partner, err := c.partner(r)
	if err != nil {
		return err
	}
	initial := models.Form(client.NarrowingFacts())
	return r.Render(views.NarrowSandbox(partner, client, r.Form(initial)))
}

func (c *Console) narrowSandbox(r *request) error {
	input := forms.Narrowing(r.typed)
	if err := c.Access.NarrowSandbox(r.ctx, r.Actor, r.ID("partner"), input); err != nil {
		return r.Retry(err, c.narrowingForm)
	}
	return r.Done("done.sandbox_narrowed", r.sandboxTab())
}

// sandbox returns the sandbox that a page is about, and its partner as it runs.
func (c *Console) sandbox(r *request) (models.Partner, models.Client, error) {
	return c.Access.Sandbox(r.ctx, r.Actor, r.ID("partner"), r.typed["client"])
}

func (r *request) sandboxTab() string {
	return paths.OfClient(r.clientIn(models.Sandbox), "sandbox")
}
