package openapi

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/samples"
)

// ExampleReference is the partner's reference in every example.
const ExampleReference = "ORDER-1001"

// Endpoint is a service, and the operation with which it is usually called.
type Endpoint struct {
	*Operation
	Service models.OfferedService
	Method  string
	Target  string // the path, with an example in place of any {name}
}

// Endpoint returns a service's, if the service is described.
func (d *Document) Endpoint(code models.Service) (Endpoint, bool) {
	for _, endpoint := range d.Endpoints {
		if endpoint.Service.Code == code {
			return endpoint, true
		}
	}
	return Endpoint{}, false
}

// Groups returns the endpoints, a group of services at a time.
func (d *Document) Groups() [][]Endpoint {
	var groups [][]Endpoint
	for i, endpoint := range d.Endpoints {
		if i == 0 || endpoint.Service.Group != d.Endpoints[i-1].Service.Group {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], endpoint)
	}
	return groups
}

// Signed reports whether a program calls the endpoint, and not a consumer's browser.
func (e Endpoint) Signed() bool { return e.Security == nil || len(*e.Security) > 0 }

// Signing returns how a call is usually signed, if it is.
func (e Endpoint) Signing() samples.Signing {
	switch {
	case e.Security == nil:
		return samples.WithToken
	case e.Service.Code.GivesToken():
		return samples.ForToken
	default:
		return samples.WithKey
	}
}

// RequestExample returns a body to send, or nil if the endpoint takes none.
func (e Endpoint) RequestExample() *Example {
	if e.RequestBody == nil {
		return nil
	}
	return e.RequestBody.Content[JSON].Example
}

// AnswerExample returns a success, or nil if the endpoint answers with pages.
func (e Endpoint) AnswerExample() *Example {
	if body := e.Responses["200"].Content[JSON]; body != nil {
		return body.Example
	}
	return nil
}

// Need says whether a field must be there.
type Need string

// The needs. The meaning of a conditional field says when it is required.
const (
	Required    Need = "required"
	Conditional Need = "conditional"
	Optional    Need = "optional"
)

// Field is a header, a parameter or a part of a body, with no $ref left to follow.
type Field struct {
	Name    string
	Type    string
	Need    Need
	Meaning string
	Limits  *Schema
	Fields  []Field // of an object, or of each object in an array
}

// Parameters returns those of an endpoint that are in one place: header, path or query.
func (d *Document) Parameters(e Endpoint, in string) []Field {
	var fields []Field
	if in == "header" && e.Signed() {
		fields = d.signingHeaders(e)
	}
	for _, parameter := range e.Parameters {
		parameter = d.Components.parameter(parameter)
		if parameter.In != in {
			continue
		}
		field := d.field(parameter.Name, Optional, parameter.Schema)
		field.Meaning = parameter.Description
		if parameter.Required {
			field.Need = Required
		}
		fields = append(fields, field)
	}
	return fields
}

// signingHeaders returns the headers that OpenAPI has as security schemes.
func (d *Document) signingHeaders(e Endpoint) []Field {
	signature := d.field("X-SIGNATURE", Required, Typed("string"))
	signature.Meaning = d.Components.SecuritySchemes["signature"].Description
	if e.Signing() != samples.WithToken {
		return []Field{signature}
	}
	token := d.field("Authorization", Conditional, Typed("string"))
	token.Meaning = d.Components.SecuritySchemes["token"].Description
	return []Field{token, signature}
}

// RequestFields returns the fields of an endpoint's body.
func (d *Document) RequestFields(e Endpoint) []Field {
	if e.RequestBody == nil {
		return nil
	}
	return d.fieldsOf(e.RequestBody.Content[JSON].Schema)
}

// Answer is one of an endpoint's responses.
type Answer struct {
	Status  string // or "default", for any other
	Meaning string
	Fields  []Field
}

// Answers returns an endpoint's responses, a success first.
func (d *Document) Answers(e Endpoint) []Answer {
	var answers []Answer
	for _, status := range slices.Sorted(maps.Keys(e.Responses)) {
		response := d.Components.response(e.Responses[status])
		answer := Answer{Status: status, Meaning: response.Description}
		if body := response.Content[JSON]; body != nil {
			answer.Fields = d.fieldsOf(body.Schema)
		}
		answers = append(answers, answer)
	}
	return answers
}

func (d *Document) fieldsOf(schema *Schema) []Field {
	schema = d.Components.schema(schema)
	if schema.Items != nil {
		return d.fieldsOf(schema.Items)
	}
	var fields []Field
	for _, property := range schema.Properties {
		need := schema.needOf(property.Name)
		fields = append(fields, d.field(property.Name, need, property.Schema))
	}
	return fields
}

func (d *Document) field(name string, need Need, schema *Schema) Field {
	shape := d.Components.schema(schema)
	return Field{
		Name:    name,
		Type:    cmp.Or(strings.Join(shape.Type, " | "), "string"), // a const or an enum
		Need:    need,
		Meaning: schema.Description,
		Limits:  shape,
		Fields:  d.fieldsOf(shape),
	}
}
