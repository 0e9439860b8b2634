package console

import (
	"cmp"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) keyring(r *request, partnerID int64) (views.Keyring, error) {
	partner, partnerErr := c.Partners.Get(r.ctx, r.Actor, partnerID)
	clients, clientsErr := c.Balances.Clients(r.ctx, r.Actor, partnerID)
	credentials, credentialsErr := c.Access.Credentials(r.ctx, r.Actor, partnerID)
	packages, packagesErr := c.Access.Packages(r.ctx, r.Actor, partnerID)
	return views.Keyring{
			Partner:     partner,
			Clients:     clients,
			Credentials: credentials,
			Packages:    packages,
			BaseURL:     c.Config.APIURL,
		},
		errors.Join(
			partnerErr,
			clientsErr,
			credentialsErr,
			packagesErr,
		)
}

func (c *Console) showKeys(r *request) error {
	keyring, err := c.keyring(r, r.ID("partner"))
	if err != nil {
		return err
	}
	return r.Render(views.Keys(keyring))
}

func (c *Console) rotateKeyForm(mode models.Mode) handler {
	return func(r *request) error {
		partner, partnerErr := c.partner(r)
		displaced, displacedErr := c.Access.Displaced(
			r.ctx,
			r.Actor,
			partner.ID,
			mode,
			models.KeyCredential,
		)
		if err := cmp.Or(partnerErr, displacedErr); err != nil {
			return err
		}
		return r.Render(
			views.RotateKey(
				partner,
				mode,
				displaced,
				c.Access.Challenge(partner.ID),
				r.Form(models.Form(models.DefaultOverlap.Facts())),
			),
		)
	}
}

func (c *Console) proposeKey(r *request) error {
	change, err := c.Approvals.ProposeKey(r.ctx, r.Actor, r.ID("partner"), forms.LiveKey(r.typed))
	return r.Proposed(change, err, c.rotateKeyForm(models.Live))
}

func (c *Console) rotateSecretForm(mode models.Mode) handler {
	return func(r *request) error {
		partner, partnerErr := c.partner(r)
		displaced, displacedErr := c.Access.Displaced(
			r.ctx,
			r.Actor,
			partner.ID,
			mode,
			models.SecretCredential,
		)
		if err := cmp.Or(partnerErr, displacedErr); err != nil {
			return err
		}
		initial := models.Form(models.DefaultOverlap.Facts())
		initial["delivery"] = string(models.OnScreen)
		return r.Render(views.RotateSecret(partner, mode, displaced, r.Form(initial)))
	}
}

func (c *Console) proposeSecret(r *request) error {
	input := forms.LiveSecret(r.typed)
	change, err := c.Approvals.ProposeSecret(r.ctx, r.Actor, r.ID("partner"), input)
	return r.Proposed(change, err, c.rotateSecretForm(models.Live))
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
	if err == nil && !credential.EndableBy(r.Actor) {
		err = models.ErrForbidden
	}
	if err != nil {
		return err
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
	if err == nil {
		err = r.Actor.RequireFor(models.ProveKey, key.PartnerID)
	}
	if err != nil {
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

func (c *Console) listCredentials(r *request) error {
	page, listErr := c.Access.Inventory(r.ctx, r.Actor, forms.InventoryFilter(r.typed))
	partners, namesErr := c.Partners.Names(r.ctx, r.Actor, models.ViewPartner)
	expiring, expiringErr := c.Access.ExpiringPGPKeys(r.ctx, r.Actor, models.ViewPartner)
	filters, err := r.Filters(errors.Join(listErr, namesErr, expiringErr))
	if err != nil {
		return err
	}
	return r.Render(views.Inventory(page, partners, expiring, filters))
}
