package apidoc

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/openapi"
)

// describeForwarded says what Gerbang knows of a service that a backend answers.
func describeForwarded(
	ctx context.Context,
	shared *openapi.Document,
	service models.OfferedService,
	now time.Time,
) (openapi.PathItem, error) {
	example, err := exampleOf(service.ServiceSpec, now)
	if err != nil {
		return nil, err
	}
	responses, err := forwardedResponses(ctx, service.Code)
	if err != nil {
		return nil, err
	}
	body := &openapi.Body{Schema: example.Schema(), Example: example}
	markFieldsRead(ctx, body.Schema, service.ServiceSpec)
	like := withSameHeaders(shared, service.Code)

	item := openapi.PathItem{}
	for _, method := range service.Methods {
		operation := &openapi.Operation{
			ID:          strings.ToLower(method) + "Service" + string(service.Code),
			Description: locale.T(ctx, "api.forwarded_about"),
			Security:    like.Security,
			Parameters:  slices.Concat(pathParameters(ctx, service.Paths[0]), like.Parameters),
			Responses:   responses,
		}
		name(ctx, operation, service.ServiceSpec)
		if method != http.MethodGet {
			content := openapi.Content{openapi.JSON: body}
			operation.RequestBody = &openapi.RequestBody{Required: true, Content: content}
		}
		item[strings.ToLower(method)] = operation
	}
	return item, nil
}

// withSameHeaders returns a built-in operation whose headers and signature a service shares.
func withSameHeaders(shared *openapi.Document, service models.Service) *openapi.Operation {
	like := models.ServiceBalance
	if service.GivesToken() || service.NeedsChannel() {
		like = service
	}
	return shared.Paths[models.PathOf[like]]["post"]
}

func pathParameters(ctx context.Context, path string) []*openapi.Parameter {
	var parameters []*openapi.Parameter
	for segment := range strings.SplitSeq(path, "/") {
		if strings.HasPrefix(segment, "{") {
			parameters = append(parameters, &openapi.Parameter{
				Name:        strings.Trim(segment, "{}"),
				In:          "path",
				Required:    true,
				Description: locale.T(ctx, "api.forwarded_segment"),
				Schema:      openapi.Typed("string"),
			})
		}
	}
	return parameters
}

// markFieldsRead gives a meaning to each field that Gerbang reads, and adds those that
// the example lacks.
func markFieldsRead(ctx context.Context, body *openapi.Schema, service models.ServiceSpec) {
	if service.MovesMoney() {
		markParties(ctx, body)
	}
	if service.ReferenceField != "" || body.Property("partnerReferenceNo") != nil {
		reference := fieldAt(body, cmp.Or(service.ReferenceField, "partnerReferenceNo"))
		*reference = *openapi.Typed("string")
		reference.Description = locale.T(ctx, "api.forwarded_reference")
	}
	for _, path := range service.AmountFields {
		*fieldAt(body, path) = openapi.Schema{
			Ref:         "#/components/schemas/Amount",
			Description: locale.T(ctx, "api.forwarded_amount"),
		}
	}
}

func markParties(ctx context.Context, object *openapi.Schema) {
	for _, property := range object.Properties {
		if snap.NamesParty(property.Name) {
			property.Schema.Description = locale.T(ctx, "api.forwarded_party")
		}
		if items := property.Schema.Items; items != nil {
			markParties(ctx, items)
		}
	}
}

// fieldAt returns the schema at a path such as items[].amount, and adds what is missing.
func fieldAt(schema *openapi.Schema, path string) *openapi.Schema {
	for step := range strings.SplitSeq(path, ".") {
		name, isList := strings.CutSuffix(step, "[]")
		if schema.Property(name) == nil {
			schema.Add(name, openapi.Typed("object"))
		}
		schema = schema.Property(name)
		if !isList {
			continue
		}
		if schema.Items == nil {
			*schema = *openapi.Typed("array")
			schema.Items = openapi.Typed("object")
		}
		schema = schema.Items
	}
	return schema
}

func forwardedResponses(
	ctx context.Context,
	service models.Service,
) (map[string]*openapi.Response, error) {
	success := snap.Answer{Case: snap.Successful}.Encode(service)
	example, err := openapi.ParseExample(success)
	if err != nil {
		return nil, fmt.Errorf("writing a success: %w", err)
	}
	schema := example.Schema()
	wordFields(ctx, "forwarded", schema)
	return map[string]*openapi.Response{
		"200": {
			Description: locale.T(ctx, "api.forwarded_200"),
			Content:     openapi.Content{openapi.JSON: {Schema: schema, Example: example}},
		},
		"default": {
			Description: locale.T(ctx, "api.forwarded_default"),
			Content:     openapi.Content{openapi.JSON: {Schema: schema}},
		},
	}, nil
}
