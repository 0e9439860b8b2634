package console

import (
	"crypto/rand"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/samples"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) workbenchForm(r *request) error { return c.showWorkbench(r, nil) }

func (c *Console) showWorkbench(r *request, built *views.Rehearsal) error {
	partner, _, err := c.Access.Sandbox(r.ctx, r.Actor, r.ID("partner"))
	if err != nil {
		return err
	}
	order := exampleOrder()
	initial := models.Form{
		"service":           string(models.ServiceTopup),
		"customer":          order.Customer,
		"amount":            order.Net.String(),
		"partner_reference": order.PartnerReference,
	}
	return r.Render(views.Workbench(partner, built, r.Form(initial)))
}

func (c *Console) rehearse(r *request) error {
	signed, err := c.Access.BuildSandboxRequest(r.ctx, r.Actor, r.ID("partner"), forms.Rehearsal(r.typed))
	if err != nil {
		return r.Retry(err, c.workbenchForm)
	}
	tokenRequest := signed
	tokenRequest.Service = models.ServiceToken
	built := views.Rehearsal{
		Request:    sampleOf(c.Config.APIURL, signed),
		TokenText:  tokenRequest.SignedText(),
		Token:      signed.Token,
		BodyHash:   snap.BodyHash(signed.Body),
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
