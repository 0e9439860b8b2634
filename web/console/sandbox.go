package console

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/samples"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) showSandbox(r *request) error {
	partner, client, err := c.Balances.Sandbox(r.ctx, r.Actor, r.ID("partner"))
	if errors.Is(err, access.ErrNoSandbox) {
		return r.Render(views.NoSandbox(partner))
	}
	if err != nil {
		return err
	}
	checklist, err := c.Requests.Checklist(r.ctx, r.Actor, partner)
	if err != nil {
		return err
	}
	return r.Render(
		views.Sandbox(
			partner,
			client,
			checklist,
			r.Form(models.Form{"addresses": client.Addresses.String()}),
		),
	)
}

func (c *Console) sandboxForm(r *request) error {
	partner, err := c.callablePartner(r)
	if err != nil {
		return err
	}
	// They will call from where they sit, and want the secret now.
	initial := models.Form{
		"delivery":  string(models.OnScreen),
		"addresses": r.Actor.Agent().Address,
	}
	return r.Render(views.OpenSandbox(partner, c.Access.Challenge(partner.ID), r.Form(initial)))
}

func (c *Console) openSandbox(r *request) error {
	return c.issued(
		r,
		"done.sandbox_opened",
		c.sandboxForm,
		c.Access.OpenSandbox(r.ctx, r.Actor, r.ID("partner"), forms.Sandbox(r.typed)),
	)
}

func (c *Console) rotateSandboxSecret(r *request) error {
	return c.issued(
		r,
		"done.secret_issued",
		c.rotateSecretForm(models.Sandbox),
		c.Access.RotateSandboxSecret(r.ctx, r.Actor, r.ID("partner"), forms.SandboxSecret(r.typed)),
	)
}

// issued leads to the sandbox's package that a command has just made, or back to the form that did not make one.
func (c *Console) issued(r *request, message string, show handler, err error) error {
	if err != nil {
		return r.Retry(err, show)
	}
	packages, err := c.Access.Packages(r.ctx, r.Actor, r.ID("partner"))
	if err != nil {
		return err
	}
	newest := slices.IndexFunc(
		packages,
		func(p models.KeyPackage) bool { return p.Mode == models.Sandbox },
	)
	return r.Done(message, paths.Package(packages[newest].ID))
}

func (c *Console) rotateSandboxKey(r *request) error {
	input := forms.SandboxKey(r.typed)
	if err := c.Access.RotateSandboxKey(r.ctx, r.Actor, r.ID("partner"), input); err != nil {
		return r.Retry(err, c.rotateKeyForm(models.Sandbox))
	}
	return r.Done("done.key_added", paths.Partner(r.ID("partner"), "keys"))
}

func (c *Console) setSandboxAddresses(r *request) error {
	return c.inSandbox(
		r,
		"done.addresses_set",
		c.Access.SetSandboxAddresses(r.ctx, r.Actor, r.ID("partner"), forms.Addresses(r.typed)),
	)
}

func (c *Console) refill(r *request) error {
	return c.inSandbox(r, "done.refilled", c.Balances.Refill(r.ctx, r.Actor, r.ID("partner")))
}

func (c *Console) inSandbox(r *request, message string, err error) error {
	if err != nil {
		return r.Retry(err, c.showSandbox)
	}
	return r.Done(message, paths.Partner(r.ID("partner"), "sandbox"))
}

func (c *Console) evidence(r *request) (models.Partner, models.Checklist, error) {
	partner, _, err := c.Access.Sandbox(r.ctx, r.Actor, r.ID("partner"))
	if err != nil {
		return partner, nil, err
	}
	checklist, err := c.Requests.Evidence(r.ctx, r.Actor, partner)
	return partner, checklist, err
}

func (c *Console) exportEvidence(r *request) error {
	partner, checklist, err := c.evidence(r)
	if err != nil {
		return err
	}
	var content []byte
	name := "sandbox-evidence-" + models.Day(c.Config.Now())
	if r.typed["format"] == "json" {
		name += ".json"
		content, err = json.MarshalIndent(checklist, "", "  ")
	} else {
		name += ".pdf"
		content, err = views.Evidence(r.ctx, c.Config.Name, partner, checklist, c.Config.Now())
	}
	if err != nil {
		return err
	}
	return r.Download(name, content)
}

func (c *Console) attachEvidence(r *request) error {
	partner, checklist, err := c.evidence(r)
	var report []byte
	if err == nil {
		report, err = views.Evidence(r.ctx, c.Config.Name, partner, checklist, c.Config.Now())
	}
	if err == nil {
		err = c.Onboarding.AttachEvidence(r.ctx, r.Actor, partner.ID, report)
	}
	return c.inSandbox(r, "done.evidence_attached", err)
}

func exampleOrder() models.Order {
	return models.Order{
		PartnerReference: "TEST-" + rand.Text()[:10],
		Customer:         "6281234567890",
		Net:              50_000 * models.Rupiah,
	}
}

func sampleOf(baseURL string, r snap.Request) samples.Request {
	return samples.Request{
		BaseURL:  baseURL,
		ClientID: r.ClientID,
		Path:     r.Target,
		Body:     string(r.Body),
	}
}

func (c *Console) workbenchForm(r *request) error { return c.showWorkbench(r, nil) }

func (c *Console) showWorkbench(r *request, built *views.Rehearsal) error {
	partner, _, err := c.Access.Sandbox(r.ctx, r.Actor, r.ID("partner"))
	if err != nil {
		return err
	}
	order := exampleOrder()
	return r.Render(views.Workbench(partner, built, r.Form(models.Form{
		"service": string(
			models.ServiceTopup,
		),
		"customer":          order.Customer,
		"amount":            order.Net.String(),
		"partner_reference": order.PartnerReference,
	})))
}

func (c *Console) rehearse(r *request) error {
	signed, err := c.Access.Rehearse(r.ctx, r.Actor, r.ID("partner"), forms.Rehearsal(r.typed))
	if err != nil {
		return r.Retry(err, c.workbenchForm)
	}
	asking := signed
	asking.Service = models.ServiceToken
	built := views.Rehearsal{
		Request: sampleOf(
			c.Config.APIURL,
			signed,
		),
		TokenText: asking.SignedText(),
		Token:     signed.Token,
		BodyHash: snap.BodyHash(
			signed.Body,
		),
		SignedText: signed.SignedText(),
		Signature:  signed.Signature,
		Headers:    signed.Headers(),
	}
	if r.typed["then"] == "send" {
		built.Code, built.Answer = c.Gateway.Rehearse(r.ctx, r.Actor.Origin, signed)
		if err := c.Requests.Flush(r.ctx); err != nil { // so that the page can link to its line
			return err
		}
	}
	return c.showWorkbench(r, &built)
}
