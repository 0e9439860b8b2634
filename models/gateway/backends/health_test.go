package backends_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func answerAsAsked(w http.ResponseWriter, r *http.Request) {
	switch r.URL.RawQuery {
	case "nonsense":
		_, _ = fmt.Fprint(w, "<html>")
		return
	case "error":
		w.WriteHeader(http.StatusInternalServerError)
	case "refusal":
		w.WriteHeader(http.StatusForbidden)
	}
	_, _ = fmt.Fprint(w, "{}")
}

func TestHealthAddsUpTheCallsOfAllNodes(t *testing.T) {
	t.Parallel()
	w := New(t)
	ctx := t.Context()
	w.Forward(answerAsAsked, "27")
	Must(t, w.EditBackend(ctx, Core, func(in *backends.SettingsInput) { in.Settings.MaxCalls = 1 }))
	health := func() models.BackendHealth {
		overview, err := w.Backends.Overview(ctx, w.As(models.Auditor), Core)
		Must(t, err)
		return overview.Health
	}
	Equal(t, "the state at first", health().State(), "no_calls")
	Equal(t, "doctor at first", doctorsVerdicts(t, w), "ok")

	other := w.Node()
	Must(t, send(t, w.Instance, models.Live, ""))
	Must(t, send(t, other, models.Live, "?refusal"))
	Must(t, send(t, other, models.Live, "?error"))
	Must(t, send(t, w.Instance, models.Live, "?error"))
	Refused(t, send(t, w.Instance, models.Sandbox, "?nonsense"), models.ErrBackendAnswer.Key)
	line, err := w.Backends.Line(ctx, Core)
	Must(t, err)
	Must(t, line.Enter(models.Client{ID: 1, Mode: models.Live}))
	Refused(t, line.Enter(models.Client{ID: 2, Mode: models.Live}), models.ErrBackendBusy.Key)
	Must(t, other.Backends.Flush(ctx))
	Must(t, w.Backends.Flush(ctx))
	Eventually(t, "every call is stored", func() bool {
		return Value[int](w, `select coalesce(sum(calls), 0)::int from backend_minutes`) == 6
	})

	now := health()
	Equal(t, "live calls sent", now.Recent.Sent, 4)
	Equal(t, "live calls failed", now.Recent.Failed, 2)
	Equal(t, "live calls refused as busy", now.Recent.Busy, 1)
	Equal(t, "their time is counted", now.Recent.Mean() > 0, true)
	Equal(t, "sandbox calls failed", now.Sandbox.Failed, 1)
	Equal(t, "kinds of trouble", len(now.Troubles), 3)
	Equal(t, "the state", now.State(), "failing")
	Equal(t, "doctor", doctorsVerdicts(t, w), "FAIL")
	scrape := httptest.NewRecorder()
	w.Metrics.Handler().ServeHTTP(scrape, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for _, sample := range []string{
		`gerbang_backend_calls_total{backend="CORE",mode="live",outcome="answered"} 1`,
		`gerbang_backend_calls_total{backend="CORE",mode="live",outcome="backend_busy"} 1`,
		`gerbang_backend_calls_total{backend="CORE",mode="sandbox",outcome="not_json"} 1`,
		`gerbang_backend_failing{backend="CORE"} 1`,
		`gerbang_backend_paused{backend="CORE"} 0`,
	} {
		Equal(t, "the metrics have "+sample, strings.Contains(scrape.Body.String(), sample), true)
	}

	w.Clock.Advance(models.RecentCalls + time.Second)
	Equal(t, "the state later", health().State(), "no_calls")
	Equal(t, "the hour's calls later", health().Hour.Sent, 4)
	Must(t, w.Backends.Pause(ctx, w.As(models.Supervisor), Core, "A test."))
	Equal(t, "doctor, of a pause", doctorsVerdicts(t, w), "FAIL")

	w.Clock.Advance(24 * time.Hour)
	Must(t, send(t, other, models.Live, ""))
	Must(t, other.Backends.Flush(ctx))
	Must(t, other.Backends.Sweep(ctx))
	Equal(t, "rows after the sweep", Value[int](w, `select count(*) from backend_minutes`), 1)
}

func TestAConnectionTestSendsAnAssertionToApprovedURLsOnly(t *testing.T) {
	t.Parallel()
	w := New(t)
	ctx := t.Context()
	var liveRequest atomic.Pointer[http.Request]
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/sandbox/") {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		liveRequest.Store(r)
		w.WriteHeader(http.StatusNotFound)
	}))
	defer server.Close()
	admin := w.As(models.Admin)
	Must(t, w.AddBackend(ctx, Core, server.URL, func(in *backends.SettingsInput) {
		in.Settings.SandboxURL += "/sandbox"
	}))
	core, err := w.Backends.Get(ctx, admin, Core)
	Must(t, err)
	unapproved := backends.SettingsInput{Code: "NEXT", Settings: core.Settings, Reason: "A test."}
	unapproved.Settings.URL += "/unapproved"
	for _, code := range []string{"", Core} {
		_, err = w.Backends.Propose(ctx, admin, code, unapproved)
		Must(t, err)
	}
	_, err = w.Backends.Test(ctx, admin, "NEXT")
	Refused(t, err, models.ErrNotFound.Key)

	live, sandbox := probe(t, w)
	Equal(t, "a 404 passes", live.Passed(), true)
	Equal(t, "a 401 is a refusal", sandbox.Refused(), true)
	request := liveRequest.Load()
	Equal(t, "the request", request.Method+" "+request.RequestURI, "GET /v1.0/gerbang-test")
	claims := jwt.MapClaims{}
	_, _, err = jwt.NewParser().ParseUnverified(request.Header.Get(backends.AssertionHeader), claims)
	Must(t, err)
	for name, want := range map[string]string{
		"sub": "gerbang", "service": "00", "aud": Core, "mode": "live", "htu": "/v1.0/gerbang-test",
	} {
		Equal(t, "the claim "+name, fmt.Sprint(claims[name]), want)
	}

	server.Close()
	live, _ = probe(t, w)
	Equal(t, "the trouble of a stopped backend", live.Trouble, "trouble.connection")
	const audited = `select count(*) from audit_events where action = 'backend_tested'`
	Equal(t, "audited tests", Value[int](w, audited), 2)
	Equal(t, "tests counted as calls", len(w.Backends.Totals()), 0)
}
