// Package apidoc describes the API that one provider has on. A built-in service is as
// models/snap/openapi.yaml has it. A forwarded one is described from the catalogue.
package apidoc

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/openapi"
)

// Offer is what a provider has on, and where.
type Offer struct {
	Provider string
	BaseURL  string
	Branding models.Branding
	LogoURL  string // where anyone can fetch the branding's logo, if it has one
	Services []models.OfferedService
	Now      time.Time // for the examples
}

// builtIn has every service that can be built in. Callers share it, so it never changes.
var builtIn = map[models.Language]func() (*openapi.Document, error){
	models.English:    readOnce(models.English),
	models.Indonesian: readOnce(models.Indonesian),
}

// Describe returns the description of an offer, in the context's language.
func Describe(ctx context.Context, offer Offer) (*openapi.Document, error) {
	shared, err := builtIn[locale.Of(ctx)]()
	if err != nil {
		return nil, err
	}
	document := *shared
	document.Info.Title = offer.Provider + " SNAP API"
	brand(&document.Info, offer)
	document.Servers = []openapi.Server{{URL: offer.BaseURL}}
	document.Paths = map[string]openapi.PathItem{}
	for _, service := range offer.Services {
		path := service.Paths[0]
		item := shared.Paths[path]
		if service.Forwarded() {
			item, err = describeForwarded(ctx, shared, service, offer.Now)
			if err != nil {
				return nil, fmt.Errorf("describing service %s: %w", service.Code, err)
			}
		}
		document.Paths[path] = item
		document.Endpoints = append(document.Endpoints, openapi.Endpoint{
			Operation: usualOperation(item, service.ServiceSpec),
			Service:   service,
			Method:    service.Methods[0],
			Target:    snap.SamplePath(service.ServiceSpec),
		})
	}
	return &document, nil
}

func brand(info *openapi.Info, offer Offer) {
	branding := offer.Branding
	info.Colour = branding.Colour
	if branding.Logo != "" {
		info.Logo = &openapi.Logo{URL: offer.LogoURL, AltText: offer.Provider}
	}
	if branding.Contact() != "" {
		info.Contact = &openapi.Contact{
			Name:  offer.Provider,
			Email: branding.SupportEmail,
			Phone: branding.SupportPhone,
		}
	}
}

func usualOperation(item openapi.PathItem, service models.ServiceSpec) *openapi.Operation {
	return item[strings.ToLower(service.Methods[0])]
}

func readOnce(language models.Language) func() (*openapi.Document, error) {
	return sync.OnceValues(func() (*openapi.Document, error) {
		return readBuiltIn(locale.With(context.Background(), language))
	})
}

func readBuiltIn(ctx context.Context) (*openapi.Document, error) {
	document, err := openapi.Parse(snap.OpenAPI)
	if err != nil {
		return nil, err
	}
	document.Info.Description = locale.T(ctx, "api.about")
	wordComponents(ctx, document.Components)
	for code, path := range models.PathOf {
		service, _ := models.StandardService(code)
		operation := usualOperation(document.Paths[path], service)
		name(ctx, operation, service)
		wordOperation(ctx, operation)
		if operation.RequestBody == nil {
			continue
		}
		body := operation.RequestBody.Content[openapi.JSON]
		if body.Example != nil {
			continue
		}
		body.Example, err = exampleOf(service, time.Time{}) // none of these has a date
		if err != nil {
			return nil, err
		}
	}
	return document, nil
}

func name(ctx context.Context, operation *openapi.Operation, service models.ServiceSpec) {
	operation.Summary = locale.Service(ctx, service.Code)
	operation.Tags = []string{locale.ServiceGroup(ctx, service.Group)}
}

func exampleOf(service models.ServiceSpec, now time.Time) (*openapi.Example, error) {
	sample := snap.Sample{Reference: openapi.ExampleReference, Amount: snap.SampleAmount, Now: now}
	return openapi.ParseExample(sample.Body(service))
}
