package console

import (
	"errors"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) showSandbox(r *request) error {
	partner, client, err := c.Balances.Sandbox(r.ctx, r.Actor, r.ID("partner"), r.typed["client"])
	if errors.Is(err, access.ErrNoSandbox) {
		return r.Render(views.NoSandbox(partner))
	}
	if err != nil {
		return err
	}
	keyring, err := c.keyring(r, partner.ID)
	if err != nil {
		return err
	}
	return r.Render(views.Sandbox(partner, client, keyring.Clients, r.Form(nil)))
}

func (c *Console) sandboxForm(r *request) error {
	partner, err := c.callablePartner(r)
	if err != nil {
		return err
	}
	// An engineer usually calls from their own address, and wants the secret at once.
	initial := models.Form{
		"delivery":  string(models.OnScreen),
		"addresses": r.Actor.Agent().Address,
	}
	_, _, err = c.Access.Sandbox(r.ctx, r.Actor, partner.ID, "")
	if err != nil && !errors.Is(err, access.ErrNoSandbox) {
		return err
	}
	isFurther := err == nil
	challenge := c.Access.Challenge(partner.ID)
	return r.Render(views.OpenSandbox(partner, isFurther, challenge, r.Form(initial)))
}

func (c *Console) openSandbox(r *request) error {
	input := forms.Sandbox(r.typed)
	if err := c.Access.OpenSandbox(r.ctx, r.Actor, r.ID("partner"), input); err != nil {
		return r.Retry(err, c.sandboxForm)
	}
	return c.afterIssue(r, "done.sandbox_opened")
}

func (c *Console) rotateSandboxSecret(r *request) error {
	input := forms.SandboxSecret(r.typed)
	if err := c.Access.RotateSandboxSecret(r.ctx, r.Actor, r.ID("partner"), input); err != nil {
		return r.Retry(err, c.rotateSecretForm(models.Sandbox))
	}
	return c.afterIssue(r, "done.secret_issued")
}

// afterIssue leads to the sandbox's package that a command has just made.
func (c *Console) afterIssue(r *request, message string) error {
	packages, err := c.Access.Packages(r.ctx, r.Actor, r.ID("partner"))
	if err != nil {
		return err
	}
	newest := slices.IndexFunc(packages, func(p models.KeyPackage) bool {
		return p.Mode == models.Sandbox
	})
	return r.Done(message, paths.Package(packages[newest].ID))
}

func (c *Console) rotateSandboxKey(r *request) error {
	input := forms.SandboxKey(r.typed)
	if err := c.Access.RotateSandboxKey(r.ctx, r.Actor, r.ID("partner"), input); err != nil {
		return r.Retry(err, c.rotateKeyForm(models.Sandbox))
	}
	return r.Done("done.key_added", paths.Partner(r.ID("partner"), "keys"))
}

func (c *Console) refill(r *request) error {
	if err := c.Balances.Refill(r.ctx, r.Actor, r.ID("partner"), r.typed["client"]); err != nil {
		return r.Retry(err, c.showSandbox)
	}
	return r.Done("done.refilled", r.sandboxTab())
}
