package feeds_test

import (
	"encoding/json"
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/feeds"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

func TestMain(m *testing.M) { Main(m) }

const secret = "4f2c9a7e0b1d4c6f8a3e5b7d9c1f2a4e"

// receiver is an HTTPS destination on loopback.
type receiver struct {
	t      *testing.T
	input  feeds.SettingsInput
	status atomic.Int64

	mu       sync.Mutex
	requests []request // that it has acknowledged
}

type request struct {
	header http.Header
	body   []byte
}

func loopback(t testing.TB) models.Whitelist {
	ranges, err := models.ParseWhitelist("127.0.0.1")
	Must(t, err)
	return ranges
}

func newReceiver(t *testing.T, code string) *receiver {
	r := &receiver{t: t, input: sample.FeedInput(code)}
	r.status.Store(http.StatusNoContent)
	server := httptest.NewTLSServer(r)
	t.Cleanup(server.Close)
	authority := &pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}
	r.input.Secret = keys.SecretText(secret)
	r.input.Settings.Transport = models.FeedHTTPS
	r.input.Settings.Address = server.URL + "/events"
	r.input.Settings.Ranges = loopback(t)
	r.input.Settings.Authorities = string(pem.EncodeToMemory(authority))
	return r
}

// addReceiver adds a destination that takes those kinds, or else the usual ones.
func addReceiver(t *testing.T, w *World, code string, kinds ...models.FeedKind) *receiver {
	r := newReceiver(t, code)
	if len(kinds) > 0 {
		r.input.Settings.Kinds = kinds
	}
	Must(t, w.AddFeed(t.Context(), r.input))
	return r
}

func (r *receiver) ServeHTTP(w http.ResponseWriter, sent *http.Request) {
	body, err := io.ReadAll(sent.Body)
	status := int(r.status.Load())
	if err == nil && status == http.StatusNoContent {
		r.mu.Lock()
		r.requests = append(r.requests, request{header: sent.Header, body: body})
		r.mu.Unlock()
	}
	w.WriteHeader(status)
}

func (r *receiver) received() []request {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.requests)
}

func (r *receiver) events() []feeds.Event {
	var events []feeds.Event
	for _, sent := range r.received() {
		var body struct{ Events []feeds.Event }
		Must(r.t, json.Unmarshal(sent.body, &body))
		events = append(events, body.Events...)
	}
	return events
}

func (r *receiver) with(action models.Action) []feeds.Event {
	return slices.DeleteFunc(r.events(), func(e feeds.Event) bool { return e.Action != action })
}

func (r *receiver) await(action models.Action) feeds.Event {
	r.t.Helper()
	Eventually(r.t, r.input.Code+" has "+string(action), func() bool { return len(r.with(action)) > 0 })
	return r.with(action)[0]
}

func overview(t testing.TB, w *World, code string) models.FeedOverview {
	all, err := w.Feeds.List(t.Context(), w.As(models.Auditor))
	Must(t, err)
	return all[slices.IndexFunc(all, func(f models.FeedOverview) bool { return f.Code == code })]
}

func awaitTrouble(t *testing.T, w *World, code, key string) {
	t.Helper()
	Eventually(t, code+" has "+key, func() bool { return overview(t, w, code).Trouble == key })
}

func suspendBravo(t *testing.T, w *World, reason string) {
	Must(t, w.Partners.Suspend(t.Context(), w.As(models.Supervisor), w.Bravo.ID, reason))
}
