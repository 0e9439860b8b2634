// Package openapi holds the part of OpenAPI 3.1 that Gerbang's description uses. From one
// Document come the OpenAPI file, the reference's fields and the Postman collection.
package openapi

import (
	"bytes"
	"fmt"
	"path"

	"go.yaml.in/yaml/v4"
)

// JSON is the media type of every body.
const JSON = "application/json"

// Document is a whole description.
type Document struct {
	OpenAPI    string              `yaml:"openapi"`
	Info       Info                `yaml:"info"`
	Servers    []Server            `yaml:"servers"`
	Security   Security            `yaml:"security"`
	Paths      map[string]PathItem `yaml:"paths"`
	Components Components          `yaml:"components"`

	// Endpoints has one of Paths' operations for each service, in the order of the menu.
	Endpoints []Endpoint `yaml:"-"`
}

// Info introduces a description.
type Info struct {
	Title       string   `yaml:"title"`
	Version     string   `yaml:"version"`
	Description string   `yaml:"description,omitempty"`
	Contact     *Contact `yaml:"contact,omitempty"`
	Logo        *Logo    `yaml:"x-logo,omitempty"`
	Colour      string   `yaml:"x-color,omitempty"`
}

// Contact is the provider's support.
type Contact struct {
	Name  string `yaml:"name"`
	Email string `yaml:"email,omitempty"`
	Phone string `yaml:"x-phone,omitempty"`
}

// Logo is the provider's, as Redoc reads it.
type Logo struct {
	URL     string `yaml:"url"`
	AltText string `yaml:"altText"`
}

// Server is where the paths are.
type Server struct {
	URL string `yaml:"url"`
}

// Security lists the sets of schemes of which a call must meet one.
type Security []map[string][]string

// PathItem has a path's operations, by their methods in lower case.
type PathItem map[string]*Operation

// Operation is one method of one path.
type Operation struct {
	ID          string               `yaml:"operationId"`
	Tags        []string             `yaml:"tags,omitempty"`
	Summary     string               `yaml:"summary,omitempty"`
	Description string               `yaml:"description,omitempty"`
	Security    *Security            `yaml:"security,omitempty"` // nil for the document's
	Parameters  []*Parameter         `yaml:"parameters,omitempty"`
	RequestBody *RequestBody         `yaml:"requestBody,omitempty"`
	Responses   map[string]*Response `yaml:"responses"`
}

// Parameter is a header, or a part of a path or a query.
type Parameter struct {
	Ref         string  `yaml:"$ref,omitempty"`
	Name        string  `yaml:"name,omitempty"`
	In          string  `yaml:"in,omitempty"`
	Required    bool    `yaml:"required,omitempty"`
	Description string  `yaml:"description,omitempty"`
	Schema      *Schema `yaml:"schema,omitempty"`
}

// RequestBody is what a call sends.
type RequestBody struct {
	Required bool    `yaml:"required,omitempty"`
	Content  Content `yaml:"content"`
}

// Response is one kind of answer.
type Response struct {
	Ref         string                `yaml:"$ref,omitempty"`
	Description string                `yaml:"description,omitempty"`
	Headers     map[string]*Parameter `yaml:"headers,omitempty"`
	Content     Content               `yaml:"content,omitempty"`
}

// Content has a body for each media type.
type Content map[string]*Body

// Body is a shape, and an example that has it.
type Body struct {
	Schema  *Schema  `yaml:"schema"`
	Example *Example `yaml:"example,omitempty"`
}

// Components is what a $ref can name.
type Components struct {
	SecuritySchemes map[string]*SecurityScheme `yaml:"securitySchemes"`
	Parameters      map[string]*Parameter      `yaml:"parameters"`
	Responses       map[string]*Response       `yaml:"responses"`
	Schemas         map[string]*Schema         `yaml:"schemas"`
}

// SecurityScheme is a header that proves who calls.
type SecurityScheme struct {
	Type        string `yaml:"type"`
	Scheme      string `yaml:"scheme,omitempty"`
	In          string `yaml:"in,omitempty"`
	Name        string `yaml:"name,omitempty"`
	Description string `yaml:"description,omitempty"`
}

// Parse reads a description.
func Parse(text []byte) (*Document, error) {
	var document Document
	if err := yaml.Unmarshal(text, &document); err != nil {
		return nil, fmt.Errorf("reading the OpenAPI description: %w", err)
	}
	return &document, nil
}

// YAML writes the OpenAPI file.
func (d *Document) YAML() ([]byte, error) {
	var file bytes.Buffer
	encoder := yaml.NewEncoder(&file)
	encoder.SetIndent(2)
	if err := encoder.Encode(d); err != nil {
		return nil, fmt.Errorf("writing the OpenAPI description: %w", err)
	}
	if err := encoder.Close(); err != nil {
		return nil, fmt.Errorf("ending the OpenAPI description: %w", err)
	}
	return file.Bytes(), nil
}

func (c Components) parameter(p *Parameter) *Parameter {
	if p.Ref == "" {
		return p
	}
	return c.Parameters[path.Base(p.Ref)]
}

func (c Components) response(r *Response) *Response {
	if r.Ref == "" {
		return r
	}
	return c.Responses[path.Base(r.Ref)]
}

func (c Components) schema(s *Schema) *Schema {
	if s.Ref == "" {
		return s
	}
	return c.Schemas[path.Base(s.Ref)]
}
