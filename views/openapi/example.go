package openapi

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"
)

// Example is a body, with its fields in order. As in SNAP, each plain value is a string.
type Example struct{ node *yaml.Node }

// ParseExample reads a JSON object.
func ParseExample(body []byte) (*Example, error) {
	example := new(Example)
	if err := yaml.Unmarshal(body, example); err != nil {
		return nil, fmt.Errorf("reading an example: %w", err)
	}
	return example, nil
}

// UnmarshalYAML keeps the example as it was written.
func (e *Example) UnmarshalYAML(node *yaml.Node) error {
	e.node = node
	return nil
}

// MarshalYAML writes what UnmarshalYAML kept.
func (e *Example) MarshalYAML() (any, error) { return e.node, nil }

// Minified returns the example as JSON with no white space. A nil example is empty.
func (e *Example) Minified() string {
	if e == nil {
		return ""
	}
	return jsonOf(e.node)
}

// Indented returns the example as JSON that is laid out for reading.
func (e *Example) Indented() string {
	var laidOut bytes.Buffer
	_ = json.Indent(&laidOut, []byte(e.Minified()), "", "  ") // it is JSON, or empty
	return laidOut.String()
}

func jsonOf(node *yaml.Node) string {
	var parts []string
	switch node.Kind {
	case yaml.MappingNode:
		for pair := range slices.Chunk(node.Content, 2) {
			parts = append(parts, jsonOf(pair[0])+":"+jsonOf(pair[1]))
		}
		return "{" + strings.Join(parts, ",") + "}"
	case yaml.SequenceNode:
		for _, item := range node.Content {
			parts = append(parts, jsonOf(item))
		}
		return "[" + strings.Join(parts, ",") + "]"
	default:
		quoted, _ := json.Marshal(node.Value) // a string always can be
		return string(quoted)
	}
}

// Schema returns the example's shape. It requires no field, and allows any other.
func (e *Example) Schema() *Schema { return schemaOf(e.node) }

func schemaOf(node *yaml.Node) *Schema {
	switch node.Kind {
	case yaml.MappingNode:
		object := Typed("object")
		for pair := range slices.Chunk(node.Content, 2) {
			object.Add(pair[0].Value, schemaOf(pair[1]))
		}
		return object
	case yaml.SequenceNode:
		array := Typed("array")
		if len(node.Content) > 0 {
			array.Items = schemaOf(node.Content[0])
		}
		return array
	default:
		return Typed("string")
	}
}
