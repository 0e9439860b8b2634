package console

import (
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func (c *Console) showKeys(r *request) error {
	custody := views.Custody{BaseURL: c.Config.PublicURL, ProviderKey: c.Access.PGPKey().Fingerprint()}
	var errs [3]error
	custody.Partner, errs[0] = c.partner(r)
	custody.Clients, errs[1] = c.Access.Clients(r.ctx, r.Actor, r.ID("partner"))
	custody.Packages, errs[2] = c.Access.Packages(r.ctx, r.Actor, r.ID("partner"))
	if err := errors.Join(errs[:]...); err != nil {
		return err
	}
	return r.Render(views.Keys(custody))
}

func (c *Console) downloadPackage(r *request) error {
	name, content, err := c.Access.Download(r.ctx, r.Actor, r.ID("package"))
	if err != nil {
		return err
	}
	return r.Download(name, []byte(content))
}

func (c *Console) pgpKey(r *request) error {
	return r.Download("pgp-key.asc", []byte(c.Access.PGPKey().Armored()))
}

func (c *Console) sandboxForm(r *request) error {
	return showForm(r, c.approvedPartner, views.OpenSandbox)
}

func (c *Console) openSandbox(r *request) error {
	if err := c.Access.OpenSandbox(r.ctx, r.Actor, r.ID("partner"), r.typed["public_key"]); err != nil {
		return r.Retry(err, c.sandboxForm)
	}
	return r.Done("done.sandbox_opened", paths.Partner(r.ID("partner"), "keys"))
}

func (c *Console) showBalance(r *request) error {
	mode := models.Live
	if r.typed["mode"] == string(models.Sandbox) {
		mode = models.Sandbox
	}
	partner, partnerErr := c.approvedPartner(r)
	client, entries, statementErr := c.Access.Statement(r.ctx, r.Actor, r.ID("partner"), mode, r.typed["page"])
	if err := errors.Join(partnerErr, statementErr); err != nil {
		return err
	}
	return r.Render(views.Balance(partner, client, entries))
}

func (c *Console) fundForm(r *request) error { return showForm(r, c.approvedPartner, views.Fund) }

func (c *Console) fund(r *request) error {
	change, err := c.Approvals.ProposeFunding(r.ctx, r.Actor, r.ID("partner"), r.typed)
	return r.Proposed(change, err, c.fundForm)
}
