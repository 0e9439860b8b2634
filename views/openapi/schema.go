package openapi

import (
	"slices"

	"go.yaml.in/yaml/v4"
)

// Schema is the shape of a value.
type Schema struct {
	Ref                  string     `yaml:"$ref,omitempty"`
	Type                 Types      `yaml:"type,omitempty"`
	Description          string     `yaml:"description,omitempty"`
	Const                string     `yaml:"const,omitempty"`
	Enum                 []string   `yaml:"enum,omitempty,flow"`
	Format               string     `yaml:"format,omitempty"`
	ContentEncoding      string     `yaml:"contentEncoding,omitempty"`
	Pattern              string     `yaml:"pattern,omitempty"`
	MaxLength            int        `yaml:"maxLength,omitempty"`
	AdditionalProperties *bool      `yaml:"additionalProperties,omitempty"`
	Required             []string   `yaml:"required,omitempty,flow"`
	Conditional          []string   `yaml:"x-conditional,omitempty,flow"` // on a header
	OneOf                []*Schema  `yaml:"oneOf,omitempty"`
	AnyOf                []*Schema  `yaml:"anyOf,omitempty"`
	Properties           Properties `yaml:"properties,omitempty"`
	Items                *Schema    `yaml:"items,omitempty"`
}

// Typed returns a schema that says only a value's type.
func Typed(name string) *Schema { return &Schema{Type: Types{name}} }

// Property returns the schema of an object's field, or nil.
func (s *Schema) Property(name string) *Schema {
	for _, property := range s.Properties {
		if property.Name == name {
			return property.Schema
		}
	}
	return nil
}

// Add gives an object another field.
func (s *Schema) Add(name string, schema *Schema) {
	s.Properties = append(s.Properties, Property{Name: name, Schema: schema})
}

func (s *Schema) needOf(name string) Need {
	if slices.Contains(s.Required, name) {
		return Required
	}
	if slices.Contains(s.Conditional, name) {
		return Conditional
	}
	for _, choice := range slices.Concat(s.OneOf, s.AnyOf) {
		if slices.Contains(choice.Required, name) {
			return Conditional
		}
	}
	return Optional
}

// Types is the types that a value may have. One alone is written with no list around it.
type Types []string

// UnmarshalYAML reads a name, or a list of them.
func (t *Types) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		*t = Types{node.Value}
		return nil
	}
	return node.Decode((*[]string)(t))
}

// MarshalYAML writes what UnmarshalYAML reads.
func (t Types) MarshalYAML() (any, error) {
	if len(t) == 1 {
		return t[0], nil
	}
	return []string(t), nil
}

// Property is one field of an object.
type Property struct {
	Name   string
	Schema *Schema
}

// Properties keeps an object's fields in the order that they were written.
type Properties []Property

// UnmarshalYAML reads a mapping.
func (p *Properties) UnmarshalYAML(node *yaml.Node) error {
	for pair := range slices.Chunk(node.Content, 2) {
		schema := new(Schema)
		if err := pair[1].Decode(schema); err != nil {
			return err
		}
		*p = append(*p, Property{Name: pair[0].Value, Schema: schema})
	}
	return nil
}

// MarshalYAML writes a mapping.
func (p Properties) MarshalYAML() (any, error) {
	mapping := &yaml.Node{Kind: yaml.MappingNode}
	for _, property := range p {
		name := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: property.Name}
		schema := new(yaml.Node)
		if err := schema.Encode(property.Schema); err != nil {
			return nil, err
		}
		mapping.Content = append(mapping.Content, name, schema)
	}
	return mapping, nil
}
