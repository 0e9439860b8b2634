package snapapi_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/jsonapi"
)

// notifier is a backend that calls the API as a service account.
type notifier struct {
	t     testing.TB
	url   string
	token keys.Secret
}

// receipt is either a notification's state, or a problem.
type receipt struct {
	HTTP   int
	Header http.Header
	Text   string

	ID       string
	Status   any // a word in a state, and a number in a problem
	Held     bool
	Attempts int
	Answer   struct {
		Status int
		Body   json.RawMessage
	}
	Code, Detail string
}

// notifier makes a service account. Edit may be nil.
func (a api) notifier(t testing.TB, name string, edit func(*models.ServiceAccountTerms)) notifier {
	t.Helper()
	token, err := a.AddServiceAccount(t.Context(), name, edit)
	Must(t, err)
	return notifier{t: t, url: a.url, token: token}
}

// takeNotifications gives Alfa a receiver for all of its live notifications. It forwards
// service 54, since a dossier has no such URLs while nothing is forwarded.
func (a api) takeNotifications() (backend, partner *core) {
	backend = a.forward("54")
	partner = &core{}
	partner.says(http.StatusOK, `{"responseCode":"2000000"}`)
	url := a.Serve(partner.serve)
	a.Edit(a.Alfa, models.Form{"notification_urls": url + "/all\n52: " + url + "/qris"})
	return backend, partner
}

func envelope(clientID string, service models.Service, body string, wait bool) string {
	return fmt.Sprintf(`{"client_id":%q,"service":%q,"body":%s,"wait":%t}`, clientID, service, body, wait)
}

func (n notifier) post(key, text string) receipt { return n.call(http.MethodPost, "", key, text) }

func (n notifier) get(id string) receipt { return n.call(http.MethodGet, "/"+id, "", "") }

func (n notifier) call(method, below, key, text string) receipt {
	n.t.Helper()
	url := n.url + jsonapi.NotificationsPath + below
	request, err := http.NewRequestWithContext(n.t.Context(), method, url, strings.NewReader(text))
	Must(n.t, err)
	request.Header.Set("Authorization", "Bearer "+n.token.RevealText())
	request.Header.Set("Idempotency-Key", key)
	response, err := http.DefaultClient.Do(request)
	Must(n.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	Must(n.t, err)
	r := receipt{HTTP: response.StatusCode, Header: response.Header, Text: string(body)}
	Must(n.t, json.Unmarshal(body, &r))
	return r
}

// await waits until a notification has a status.
func (n notifier) await(id string, status models.CallbackStatus) receipt {
	n.t.Helper()
	var r receipt
	Eventually(n.t, id+" is "+string(status), func() bool {
		r = n.get(id)
		return r.Status == string(status)
	})
	return r
}

// is checks a receipt's status and, if it is a problem, its code and its form.
func (r receipt) is(t testing.TB, status int, code string) receipt {
	t.Helper()
	if r.HTTP != status || r.Code != code {
		t.Fatalf("got HTTP %d %s, want %d %s", r.HTTP, r.Text, status, code)
	}
	if code != "" {
		Equal(t, "a problem's type", r.Header.Get("Content-Type"), "application/problem+json")
		Equal(t, "a problem's status", r.Status, any(float64(status)))
		isWorded := strings.HasSuffix(r.Detail, ".") && !strings.Contains(r.Detail, "<no value>")
		Equal(t, "worded: "+r.Detail, isWorded, true)
	}
	return r
}
