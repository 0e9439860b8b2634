package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listCredentials(r *request) error {
	page, err := c.Access.Inventory(r.ctx, r.Actor, forms.InventoryFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ViewPartner)
	if err != nil {
		return err
	}
	expiring, err := c.Access.ExpiringPGPKeys(r.ctx, r.Actor, models.ViewPartner)
	if err != nil {
		return err
	}
	return r.Render(views.Inventory(page, partners, expiring, filters))
}

func (c *Console) exportCredentials(r *request) error {
	read := filtered(forms.InventoryFilter, c.Access.Inventory)
	return sendList(r, views.CredentialsTable, read)
}

func (c *Console) showCredential(r *request) error {
	credential, days, err := c.Access.Credential(r.ctx, r.Actor, r.ID("credential"))
	if err != nil {
		return err
	}
	keyring, err := c.keyring(r, credential.PartnerID)
	if err != nil {
		return err
	}
	return r.Render(views.Credential(credential, days, keyring))
}

func (c *Console) endCredentialForm(r *request) error {
	credential, _, err := c.Access.Credential(r.ctx, r.Actor, r.ID("credential"))
	if err != nil {
		return err
	}
	if !credential.EndableBy(r.Actor) {
		return models.ErrForbidden
	}
	keyring, err := c.keyring(r, credential.PartnerID)
	if err != nil {
		return err
	}
	return r.Render(views.EndCredential(credential, keyring, r.Form(nil)))
}

func (c *Console) endCredential(r *request) error {
	input := forms.EndCredential(r.typed)
	if err := c.Access.End(r.ctx, r.Actor, r.ID("credential"), input); err != nil {
		return r.Retry(err, c.endCredentialForm)
	}
	return r.Done("done.credential_ended", paths.Credential(r.ID("credential")))
}

func (c *Console) proveForm(r *request) error {
	key, _, err := c.Access.Credential(r.ctx, r.Actor, r.ID("credential"))
	if err != nil {
		return err
	}
	if err := r.Actor.RequireFor(models.ProveKey, key.PartnerID); err != nil {
		return err
	}
	return r.Render(views.Prove(key, c.Access.Challenge(key.PartnerID), r.Form(nil)))
}

func (c *Console) prove(r *request) error {
	if err := c.Access.Prove(r.ctx, r.Actor, r.ID("credential"), r.typed["proof"]); err != nil {
		return r.Retry(err, c.proveForm)
	}
	return r.Done("done.proved", paths.Credential(r.ID("credential")))
}
