package console_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/jsonapi"
)

// whoseTokenMay is whoMay for the JSON API. Each token has every scope that its owner can
// give it. An id is Alfa's, or that of an edit of its dossier.
var whoseTokenMay = map[string]string{
	"/partners":      business + alfa + "other",
	"/partners/{id}": business + alfa,
	"/clients":       business + alfa + "other",
	"/keys":          business + alfa + "other",
	"/changes":       signedIn,
	"/changes/{id}":  business + alfa,
	"/transactions":  business + engineers + "transactions other",
	"/events":        overseers,

	"/partners/{id}/dossier-edits":    editors,
	"/partners/{id}/addresses":        "officer project_manager integration",
	"/partners/{id}/fundings":         "finance",
	"/partners/{id}/key-challenge":    "officer project_manager public_key",
	"/partners/{id}/key-rotations":    "officer project_manager public_key",
	"/partners/{id}/secret-rotations": "officer project_manager public_key",
	"/partners/{id}/suspension":       "supervisor",
}

// walkJSONAPI sends each route's request with everyone's token. An empty input does nothing.
func (s site) walkJSONAPI(people map[string]sample.Person) {
	change, err := s.ProposeEdit(s.t.Context(), s.Alfa, "For a test.", models.Form{"fee": "2"})
	Must(s.t, err)
	nobody := s.script()
	scripts := map[string]script{"stranger": nobody}
	for name, person := range people {
		scripts[name] = nobody.as(person, name)
	}
	for _, route := range jsonapi.Routes() {
		want, listed := whoseTokenMay[route.Path]
		if !listed {
			s.t.Fatalf("say whose token may use %s", route.Path)
		}
		id := s.Alfa.ID
		if route.Scope == models.ReadChanges {
			id = change
		}
		for name := range strings.FieldsSeq(anyone) {
			answer := scripts[name].send(route.Method, route.Path, id, "walk", "{}")
			letIn := answer.Status == http.StatusOK || answer.Status == http.StatusBadRequest
			if letIn != slices.Contains(strings.Fields(want), name) {
				s.t.Errorf("%s with the token of %s: %s", route.Path, name, answer.Text)
			}
		}
	}
	Equal(s.t, "routes of the JSON API", len(jsonapi.Routes()), len(whoseTokenMay))
}

// script is a program that calls the JSON API. It holds each answer against the description
// that is served, and each request that is accepted too.
type script struct {
	site
	description *openapi3.T
	token       keys.Secret
}

type apiAnswer struct {
	Status int         `json:"-"`
	Header http.Header `json:"-"`
	Text   string      `json:"-"`

	Data        json.RawMessage
	Next        string
	Code, Field string
}

func (s site) script() script {
	file := s.stranger().get(jsonapi.Prefix + "/openapi.yaml").text
	description, err := openapi3.NewLoader().LoadFromData([]byte(file))
	Must(s.t, err)
	Must(s.t, description.Validate(s.t.Context()))
	return script{site: s, description: description}
}

// as grants a person an account, with those scopes or else with all that it can have.
func (s script) as(owner sample.Person, name string, scopes ...models.APIScope) script {
	token, err := s.AddAPIAccount(s.t.Context(), owner.Actor, name, scopes...)
	Must(s.t, err)
	s.token = token
	return s
}

func (s script) read(path string, id int64) apiAnswer {
	s.t.Helper()
	return s.send(http.MethodGet, path, id, "", "")
}

// propose posts to a path below Alfa's.
func (s script) propose(below, key, body string) apiAnswer {
	s.t.Helper()
	return s.send(http.MethodPost, "/partners/{id}/"+below, s.Alfa.ID, key, body)
}

func (s script) send(method, path string, id int64, key, body string) apiAnswer {
	s.t.Helper()
	ctx := s.t.Context()
	url := s.url.String() + jsonapi.Prefix + strings.Replace(path, "{id}", fmt.Sprint(id), 1)
	request, err := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	Must(s.t, err)
	request.Header.Set("Authorization", "Bearer "+s.token.RevealText())
	request.Header.Set("Idempotency-Key", key)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	Must(s.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	Must(s.t, err)
	answer := apiAnswer{Status: response.StatusCode, Header: response.Header, Text: string(text)}
	Must(s.t, json.Unmarshal(text, &answer))

	pattern, _, _ := strings.Cut(path, "?")
	item := s.description.Paths.Value(pattern)
	sent := &openapi3filter.RequestValidationInput{
		Request:    request,
		PathParams: map[string]string{"id": fmt.Sprint(id)},
		Options:    &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc},
		Route:      &routers.Route{Spec: s.description, PathItem: item, Operation: item.GetOperation(method)},
	}
	if answer.Code == "" {
		request.Body = io.NopCloser(strings.NewReader(body))
		Must(s.t, openapi3filter.ValidateRequest(ctx, sent))
	}
	received := &openapi3filter.ResponseValidationInput{
		RequestValidationInput: sent,
		Status:                 answer.Status,
		Header:                 answer.Header,
	}
	Must(s.t, openapi3filter.ValidateResponse(ctx, received.SetBodyBytes(text)))
	return answer
}

// is checks an answer's status, and its code if it is a problem.
func (a apiAnswer) is(t *testing.T, status int, code string) {
	t.Helper()
	if a.Status != status || a.Code != code || strings.Contains(a.Text, "<no value>") {
		t.Fatalf("got HTTP %d %s, want %d %s", a.Status, a.Text, status, code)
	}
}

func dataOf[T any](t *testing.T, answer apiAnswer) T {
	t.Helper()
	if answer.Code != "" {
		t.Fatalf("got HTTP %d %s", answer.Status, answer.Text)
	}
	var data T
	Must(t, json.Unmarshal(answer.Data, &data))
	return data
}

func (a apiAnswer) change(t *testing.T) int64 {
	t.Helper()
	return dataOf[struct {
		ID int64 `json:"change_id"`
	}](t, a).ID
}
