package console

import (
	"fmt"
	"path"
	"strconv"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// publish serves all the provider's current keys of one kind in one file, the
// one that signs now first. A fingerprint narrows the file to one key.
func (c *Console) publish(kind models.ProviderKeyKind) handler {
	return func(r *request) error {
		published, err := c.Access.Published(r.ctx, kind)
		if err != nil {
			return err
		}
		var file []byte
		for _, key := range published {
			if wanted := r.typed["fingerprint"]; wanted == "" || strings.EqualFold(wanted, key.Fingerprint) {
				file = append(file, key.Text...)
			}
		}
		if len(file) == 0 {
			return models.ErrNotFound
		}
		return r.Download(path.Base(r.http.Route().Path), file)
	}
}

func (c *Console) jwks(r *request) error {
	published, err := c.Access.Published(r.ctx, models.ProviderRSA)
	if err != nil {
		return err
	}
	var set keys.JWKSet
	for _, key := range published {
		parsed, err := keys.ParsePublicKey([]byte(key.Text))
		if err != nil {
			return fmt.Errorf("parsing the provider's public key: %w", err)
		}
		set.Keys = append(set.Keys, parsed.JWK())
	}
	return r.http.JSON(set)
}

// assertionKeys is for when the API has a listener of its own, since an assertion names
// the console's URL as its issuer.
func (c *Console) assertionKeys(r *request) error {
	set, err := c.Access.AssertionKeys(r.ctx)
	if err != nil {
		return err
	}
	r.http.Set(fiber.HeaderCacheControl, "max-age=300")
	return r.http.JSON(set)
}

func (c *Console) showProviderKeys(r *request) error {
	var published [][]models.ProviderKey
	for _, kind := range models.ProviderKeyKinds {
		ofKind, err := c.Access.Published(r.ctx, kind)
		if err != nil {
			return err
		}
		published = append(published, ofKind)
	}
	maxAge, err := c.Access.Policy(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	master, err := c.Vault.Versions(r.ctx)
	if err != nil {
		return err
	}
	own := views.OwnKeys{Published: published, MaxAge: maxAge, Master: master}
	return r.Render(views.ProviderKeys(own))
}

func (c *Console) providerKeyForm(r *request) error {
	return r.Render(views.RotateProviderKey(r.Form(models.Form{"notice_days": "30"})))
}

func (c *Console) rotateProviderKey(r *request) error {
	change, err := c.Approvals.ProposeProviderKey(r.ctx, r.Actor, forms.ProviderKey(r.typed))
	return r.Proposed(change, err, c.providerKeyForm)
}

func (c *Console) keyPolicyForm(r *request) error {
	days, err := c.Access.Policy(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	initial := models.Form{}
	if days > 0 {
		initial["max_age_days"] = strconv.Itoa(days)
	}
	return r.Render(views.KeyPolicy(r.Form(initial)))
}

func (c *Console) setKeyPolicy(r *request) error {
	change, err := c.Approvals.ProposeKeyPolicy(r.ctx, r.Actor, forms.KeyPolicy(r.typed))
	return r.Proposed(change, err, c.keyPolicyForm)
}
