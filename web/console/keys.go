package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) keyring(r *request, partnerID int64) (views.Keyring, error) {
	partner, err := c.Partners.Get(r.ctx, r.Actor, partnerID)
	if err != nil {
		return views.Keyring{}, err
	}
	clients, err := c.Balances.Clients(r.ctx, r.Actor, partnerID)
	if err != nil {
		return views.Keyring{}, err
	}
	credentials, err := c.Access.Credentials(r.ctx, r.Actor, partnerID)
	if err != nil {
		return views.Keyring{}, err
	}
	packages, err := c.Access.Packages(r.ctx, r.Actor, partnerID)
	if err != nil {
		return views.Keyring{}, err
	}
	second, err := c.Approvals.SecondPIC(r.ctx, r.Actor, partnerID)
	if err != nil {
		return views.Keyring{}, err
	}
	return views.Keyring{
		Second:      second,
		Partner:     partner,
		Clients:     clients,
		Credentials: credentials,
		Packages:    packages,
		BaseURL:     c.Config.APIURL,
	}, nil
}

func (c *Console) showKeys(r *request) error {
	keyring, err := c.keyring(r, r.ID("partner"))
	if err != nil {
		return err
	}
	return r.Render(views.Keys(keyring))
}

func (c *Console) exportKeys(r *request) error {
	return sendPartnerList(r, views.CredentialsTable, c.Access.Credentials)
}

func (c *Console) rotateKeyForm(mode models.Mode) handler {
	return func(r *request) error {
		keyring, err := c.keyring(r, r.ID("partner"))
		if err != nil {
			return err
		}
		displaced, err := c.Access.Displaced(r.ctx, r.Actor, r.clientIn(mode), models.KeyCredential)
		if err != nil {
			return err
		}
		challenge := c.Access.Challenge(keyring.Partner.ID)
		initial := models.Form(models.DefaultOverlap.Facts())
		return r.Render(views.RotateKey(keyring, r.clientIn(mode), displaced, challenge, r.Form(initial)))
	}
}

func (c *Console) proposeKey(r *request) error {
	change, err := c.Approvals.ProposeKey(r.ctx, r.Actor, r.ID("partner"), forms.LiveKey(r.typed))
	return r.Proposed(change, err, c.rotateKeyForm(models.Live))
}

func (c *Console) rotateSecretForm(mode models.Mode) handler {
	const kind = models.SecretCredential
	return func(r *request) error {
		keyring, err := c.keyring(r, r.ID("partner"))
		if err != nil {
			return err
		}
		displaced, err := c.Access.Displaced(r.ctx, r.Actor, r.clientIn(mode), kind)
		if err != nil {
			return err
		}
		initial := models.Form(models.DefaultOverlap.Facts())
		initial["delivery"] = string(models.OnScreen)
		return r.Render(views.RotateSecret(keyring, r.clientIn(mode), displaced, r.Form(initial)))
	}
}

func (c *Console) proposeSecret(r *request) error {
	input := forms.LiveSecret(r.typed)
	change, err := c.Approvals.ProposeSecret(r.ctx, r.Actor, r.ID("partner"), input)
	return r.Proposed(change, err, c.rotateSecretForm(models.Live))
}
