package console_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/console"
)

const spareBackend = "INTI"

// fillBackends adds a backend that has no services, and returns its code.
func (s site) fillBackends() string {
	server := httptest.NewServer(http.NotFoundHandler())
	s.t.Cleanup(server.Close)
	Must(s.t, s.AddBackend(s.t.Context(), spareBackend, server.URL, nil))
	return spareBackend
}

// putInForce has an admin send a form, and a supervisor read some texts and approve.
func (s site) putInForce(path string, form models.Form, texts ...string) {
	s.t.Helper()
	form["reason"] = "A test."
	change := s.visitAs(models.Admin).post(path, form).expect(s.t, http.StatusSeeOther).location()
	supervisor := s.visitAs(models.Supervisor)
	shown := supervisor.get(change).expect(s.t, http.StatusOK, texts...)
	supervisor.post(change+"/approve", models.Form{"digest": shown.input("digest")}).
		expect(s.t, http.StatusSeeOther)
}

func TestAServiceOfTheProvidersOwnGoesFromItsFormToABackend(t *testing.T) {
	t.Parallel()
	s := start(t)
	core := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprintf(w, `{"responseCode":"200A100","path":%q}`, r.URL.Path)
	}))
	defer core.Close()
	admin := s.visitAs(models.Admin)

	backend := models.Form{
		"backend": "core", "name": "Inti", "base_url": core.URL, "timeout_seconds": "7",
		"max_calls": "1.000", "backend_key": "half of a key", "reason": "A test.",
	}
	admin.post(paths.NewBackend, backend).
		expect(t, http.StatusUnprocessableEntity, "Add its IP address", core.URL).
		lacks(t, "half of a key")
	backend["backend_key"] = ""
	backend["backend_ranges"] = "127.0.0.1"
	s.putInForce(paths.NewBackend, backend, "CORE has no sandbox URL")
	admin.post(paths.Backend(Core, "test"), nil).
		expect(t, http.StatusOK, "It can be reached: HTTP 200", "nothing was sent")

	s.putInForce(paths.NewService, models.Form{
		"service_code": "a1", "service_name": "Bayar tagihan", "service_group": "other",
		"called_by": "partner", "service_methods": "POST", "service_paths": "/v1.0/bill/{id}",
		"extra_paths": "/v1.0/tagihan/{id}", "amount_field": "total", "reference_field": "billNo",
	}, "Other services", "/v1.0/tagihan/{id}")
	s.putInForce(paths.RouteServices, models.Form{
		"whole_groups": "other", "services": "27", "destination": Core,
	}, "Bayar tagihan (A1)", "Create VA (27)", "Forwarded to CORE")
	pay := func() string {
		const body = `{"billNo":"B-1","total":{"value":"15000.00","currency":"IDR"}}`
		answer := s.program(s.Alfa.Live).Request("/openapi/v1.0/tagihan/77", body).Send()
		return answer.Code + " " + answer.Field("path")
	}
	Equal(t, "the answer with no grant", pay()[:7], "403A101")
	s.Grant(s.Alfa, "A1")
	Equal(t, "the answer", pay(), "200A100 /v1.0/bill/77")
	const stored = `select partner_reference || ' ' || amount from forwarded_transactions`
	Equal(t, "the transaction", Value[string](s.World, stored), "B-1 1500000")

	admin.get(paths.With(paths.Services, "destination", Core, "format", "csv")).
		expect(t, http.StatusOK, "Forwarded to CORE,1", "Forwarded to CORE,0").lacks(t, "(38)")
	admin.get(paths.Backend(Core)).expect(t, http.StatusOK, "Bayar tagihan", paths.AssertionKeys)
	admin.get(paths.Backend(Core, "pause")).expect(t, http.StatusOK, "Create VA (27)", "is closed")
	admin.post(paths.Backend(Core, "pause"), models.Form{"reason": "A test."}).
		expect(t, http.StatusSeeOther)
	Equal(t, "the first digit of the answer in a pause", pay()[:1], "5")
	admin.get(paths.Backend(Core)).expect(t, http.StatusOK, "Resume backend")
	s.putInForce(paths.Backend(Core, "edit"), backend, "any pause ends")
	Equal(t, "the answer after it", pay(), "200A100 /v1.0/bill/77")

	auditor := s.visitAs(models.Auditor)
	auditor.get(paths.History(models.Backend{Code: Core}.Object())).
		expect(t, http.StatusOK, "tested the connection to the backend CORE", "paused the backend")
	auditor.get(paths.History(models.CatalogueSetting)).
		expect(t, http.StatusOK, "changed who answers", "definition in force")
}

// The API is asked before the console, and a code in a page's path can read as a version.
func TestNoServiceCanTakeThePathOfAPage(t *testing.T) {
	t.Parallel()
	admin := start(t).visitAs(models.Admin)
	belowCode := regexp.MustCompile(`/at/:\w+(/.+)$`)
	tried := 0
	for _, route := range console.Routes(nil) {
		_, pattern, _ := strings.Cut(route, " ")
		Equal(t, pattern+" has a version", models.HasVersion(pattern), false)
		if match := belowCode.FindStringSubmatch(pattern); match != nil {
			tried++
			admin.post(paths.EditService("27"), models.Form{"extra_paths": "/v1" + match[1]}).
				expect(t, http.StatusUnprocessableEntity, "could hide one of the console")
		}
	}
	Equal(t, "some page has a code in its path", tried > 0, true)
}

func TestTheAssertionKeyIsShownRotatedAndPublishedByTheConsole(t *testing.T) {
	t.Parallel()
	s := start(t)
	rotation := models.Form{"provider_key": "assertion", "notice_days": "0"}
	s.putInForce(paths.RotateProviderKey, rotation, "so none is mailed", "signs at once")
	published, err := s.Access.Published(t.Context(), models.ProviderAssertion)
	Must(t, err)
	s.visitAs(models.Auditor).get(paths.ProviderKeys).
		expect(t, http.StatusOK, "Assertion key", published[0].Fingerprint)

	withoutAPI := fiber.New()
	console.Mount(withoutAPI, s.Instance, nil)
	answer, err := withoutAPI.Test(httptest.NewRequest(http.MethodGet, paths.AssertionKeys, nil), -1)
	Must(t, err)
	defer answer.Body.Close()
	var set keys.JWKSet
	Must(t, json.NewDecoder(answer.Body).Decode(&set))
	Equal(t, "keys on the console's listener", len(set.Keys), 1)
}
