package apidoc

import (
	"context"

	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/openapi"
)

// meaning returns the message api.SCOPE_NAME, or else api.NAME. A scope is an
// operation's id, or a component's name.
func meaning(ctx context.Context, scope, name string) string {
	if key := "api." + scope + "_" + name; locale.Has(key) {
		return locale.T(ctx, key)
	}
	return locale.T(ctx, "api."+name)
}

func wordComponents(ctx context.Context, components openapi.Components) {
	for name, scheme := range components.SecuritySchemes {
		scheme.Description = meaning(ctx, "scheme", name)
	}
	for name, parameter := range components.Parameters {
		parameter.Description = meaning(ctx, name, parameter.Name)
	}
	for name, response := range components.Responses {
		wordResponse(ctx, name, "default", response)
	}
	for name, schema := range components.Schemas {
		wordFields(ctx, name, schema)
	}
}

func wordOperation(ctx context.Context, operation *openapi.Operation) {
	scope := operation.ID
	operation.Description = locale.T(ctx, "api."+scope+"_about")
	for _, parameter := range operation.Parameters {
		if parameter.Ref == "" {
			parameter.Description = meaning(ctx, scope, parameter.Name)
		}
	}
	if operation.RequestBody != nil {
		wordFields(ctx, scope+"_request", operation.RequestBody.Content[openapi.JSON].Schema)
	}
	for status, response := range operation.Responses {
		if response.Ref == "" {
			wordResponse(ctx, scope, status, response)
		}
	}
}

func wordResponse(ctx context.Context, scope, status string, response *openapi.Response) {
	response.Description = meaning(ctx, scope, status)
	for name, header := range response.Headers {
		header.Description = meaning(ctx, scope, name)
	}
	for _, body := range response.Content {
		wordFields(ctx, scope, body.Schema)
	}
}

func wordFields(ctx context.Context, scope string, schema *openapi.Schema) {
	if schema.Items != nil {
		wordFields(ctx, scope, schema.Items)
	}
	for _, property := range schema.Properties {
		property.Schema.Description = meaning(ctx, scope, property.Name)
		wordFields(ctx, scope, property.Schema)
	}
}
