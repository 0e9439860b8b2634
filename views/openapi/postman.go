package openapi

import (
	"context"
	_ "embed" // for the scripts
	"encoding/json"
	"fmt"
	"strings"

	"github.com/gerbang-snap/gerbang/views/locale"
)

// The scripts that Postman runs before and after each request.
var (
	//go:embed postman_before.js
	beforeScript string

	//go:embed postman_after.js
	afterScript string
)

const collectionSchema = "https://schema.getpostman.com/json/collection/v2.1.0/collection.json"

type collection struct {
	Info      collectionInfo `json:"info"`
	Folders   []folder       `json:"item"`
	Events    []event        `json:"event"`
	Variables []pair         `json:"variable"`
}

type collectionInfo struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	Schema      string `json:"schema"`
}

type folder struct {
	Name  string `json:"name"`
	Items []item `json:"item"`
}

type item struct {
	ID      string  `json:"id"`
	Name    string  `json:"name"`
	Request request `json:"request"`
}

type request struct {
	Method      string  `json:"method"`
	Description string  `json:"description"`
	URL         address `json:"url"`
	Headers     []pair  `json:"header"`
	Body        rawBody `json:"body,omitzero"`
}

type address struct {
	Raw   string   `json:"raw"`
	Host  []string `json:"host"`
	Path  []string `json:"path"`
	Query []pair   `json:"query,omitempty"`
}

type rawBody struct {
	Mode    string `json:"mode"`
	Raw     string `json:"raw"`
	Options struct {
		Raw struct {
			Language string `json:"language"`
		} `json:"raw"`
	} `json:"options"`
}

// pair is a header, a query's parameter or a variable.
type pair struct {
	Key         string `json:"key"`
	Value       string `json:"value"`
	Description string `json:"description,omitempty"`
	Disabled    bool   `json:"disabled,omitempty"`
}

type event struct {
	Listen string `json:"listen"`
	Script script `json:"script"`
}

type script struct {
	Type string   `json:"type"`
	Exec []string `json:"exec"`
}

// postmanValues fills in each parameter, mostly with a variable that the first script sets.
var postmanValues = map[string]string{
	"Authorization":          "Bearer {{accessToken}}",
	"Authorization-Customer": "Bearer {{customerToken}}",
	"CHANNEL-ID":             "{{channelId}}",
	"X-CLIENT-KEY":           "{{clientId}}",
	"X-DEVICE-ID":            "postman",
	"X-EXTERNAL-ID":          "{{snapExternalId}}",
	"X-PARTNER-ID":           "{{snapPartnerId}}",
	"X-SIGNATURE":            "{{snapSignature}}",
	"X-TIMESTAMP":            "{{snapTimestamp}}",
	"partnerId":              "{{clientId}}",
	"redirectUrl":            "{{redirectUrl}}",
	"scopes":                 "TOPUP,QUERY_BALANCE",
	"state":                  "{{$guid}}",
}

// Postman writes a collection, in version 2.1 of Postman's format, that signs its own
// requests. It is the same for every partner: credentials come from the user's environment.
func (d *Document) Postman(ctx context.Context) ([]byte, error) {
	file := collection{
		Info: collectionInfo{
			Name:        d.Info.Title,
			Description: d.postmanGuide(ctx),
			Schema:      collectionSchema,
		},
		Events: []event{eventOf("prerequest", beforeScript), eventOf("test", afterScript)},
		Variables: []pair{
			{Key: "baseUrl", Value: d.Servers[0].URL},
			{Key: "channelId", Value: "95221"},
		},
	}
	for _, endpoints := range d.Groups() {
		group := folder{Name: endpoints[0].Tags[0]}
		for _, endpoint := range endpoints {
			group.Items = append(group.Items, d.postmanItem(endpoint))
		}
		file.Folders = append(file.Folders, group)
	}
	encoded, err := json.MarshalIndent(file, "", "  ")
	if err != nil {
		return nil, fmt.Errorf("writing the Postman collection: %w", err)
	}
	return encoded, nil
}

// PostmanVariables is what a user sets. Each has the message postman.NAME.
var PostmanVariables = []string{
	"clientId", "clientSecret", "privateKey", "partnerId", "asymmetric", "reference",
}

func (d *Document) postmanGuide(ctx context.Context) string {
	lines := []string{locale.T(ctx, "text.postman"), ""}
	for _, name := range PostmanVariables {
		lines = append(lines, fmt.Sprintf("- `%s`: %s", name, locale.T(ctx, "postman."+name)))
	}
	if contact := d.Info.Contact; contact != nil {
		lines = append(lines, "", locale.T(ctx, "text.support")+" "+contact.Email+" "+contact.Phone)
	}
	return strings.Join(lines, "\n")
}

func eventOf(listen, code string) event {
	lines := strings.Split(code, "\n")
	return event{Listen: listen, Script: script{Type: "text/javascript", Exec: lines}}
}

func (d *Document) postmanItem(e Endpoint) item {
	sent := request{
		Method:      e.Method,
		Description: e.Description,
		Headers:     pairsOf(d.Parameters(e, "header")),
		URL: address{
			Raw:   "{{baseUrl}}" + e.Target,
			Host:  []string{"{{baseUrl}}"},
			Path:  strings.Split(e.Target, "/")[1:],
			Query: pairsOf(d.Parameters(e, "query")),
		},
	}
	if example := e.RequestExample(); example != nil {
		sent.Headers = append(sent.Headers, pair{Key: "Content-Type", Value: JSON})
		sent.Body.Mode = "raw"
		sent.Body.Raw = strings.ReplaceAll(example.Indented(), ExampleReference, "{{reference}}")
		sent.Body.Options.Raw.Language = "json"
	}
	return item{ID: "service-" + string(e.Service.Code), Name: e.Summary, Request: sent}
}

func pairsOf(fields []Field) []pair {
	pairs := []pair{} // the format has no null
	for _, field := range fields {
		pairs = append(pairs, pair{
			Key:         field.Name,
			Value:       postmanValues[field.Name],
			Description: field.Meaning,
			Disabled:    field.Need == Optional,
		})
	}
	return pairs
}
