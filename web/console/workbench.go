package console

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/samples"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) workbenchForm(r *request) error { return c.showWorkbench(r, nil) }

func (c *Console) showWorkbench(r *request, built *views.Rehearsal) error {
	partner, client, err := c.sandbox(r)
	if err != nil {
		return err
	}
	services := access.WorkbenchServices(partner, models.CatalogueOf(r.ctx))
	bench := views.Bench{Partner: partner, Client: client.Ref(), Services: services}
	if len(services) == 0 {
		return r.Render(views.Workbench(bench, built, r.Form(nil)))
	}

	asked := forms.Rehearsal(r.typed)
	bench.Service = chooseService(services, asked.Service)
	bench.ByFields = forms.ByFields(bench.Service.Code, r.typed)
	order := exampleOrder()
	bench.Reference = cmp.Or(typedReference(bench.Service, r.typed), order.PartnerReference)
	sample := snap.Sample{Reference: bench.Reference, Amount: order.Net, Now: c.Config.Now()}
	var body bytes.Buffer
	if err := json.Indent(&body, sample.Body(bench.Service.ServiceSpec), "", "  "); err != nil {
		return fmt.Errorf("laying out the sample body: %w", err)
	}
	initial := models.Form{
		"customer":          order.Customer,
		"amount":            order.Net.String(),
		"partner_reference": bench.Reference,
		"target":            snap.SamplePath(bench.Service.ServiceSpec),
		"request_body":      body.String(),
	}
	form := r.Form(initial)
	if bench.Service.Code != asked.Service {
		form.Values = initial // what was typed is for a service that can no longer be sent
	}
	return r.Render(views.Workbench(bench, built, form))
}

// chooseService returns the one that was asked for, or else a top-up, or else the first.
func chooseService(services []models.OfferedService, asked models.Service) models.OfferedService {
	for _, code := range []models.Service{asked, models.ServiceTopup} {
		for _, service := range services {
			if service.Code == code {
				return service
			}
		}
	}
	return services[0]
}

// typedReference returns the reference in a form's body or its fields, or else the one
// that the last service's page has passed on.
func typedReference(service models.OfferedService, typed models.Form) string {
	reference := cmp.Or(typed["partner_reference"], typed["reference"])
	request := snap.Request{Body: []byte(typed["request_body"])}
	if snap.CheckSize(request.Body) == nil {
		body, _ := request.Forwarded() // one that cannot be read has no reference
		reference = cmp.Or(body.Reference(service.ServiceSpec), reference)
	}
	reference, _ = models.Line(64)(reference) // one that will not do is left out
	return reference
}

// rehearse may wait for as long as a backend does, so its route is a slow one.
func (c *Console) rehearse(r *request) error {
	signed, err := c.Access.BuildSandboxRequest(
		r.ctx,
		r.Actor,
		r.ID("partner"),
		models.CatalogueOf(r.ctx),
		forms.Rehearsal(r.typed),
	)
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
		Net:              snap.SampleAmount,
	}
}

func sampleOf(baseURL string, r snap.Request) samples.Request {
	return samples.Request{
		BaseURL:       baseURL,
		ClientID:      r.ClientID,
		Method:        r.Method,
		Path:          r.Target,
		CustomerToken: r.CustomerToken,
		Body:          string(r.Body),
	}
}
