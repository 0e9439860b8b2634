package snapapi_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/provider"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/snapapi"
)

// hostApp is another program's app, which mounts Gerbang before its own routes.
func hostApp(t *testing.T, w *World) *fiber.App {
	t.Helper()
	p, err := provider.Open(t.Context(), w.Config)
	Must(t, err)
	t.Cleanup(p.Close)
	app := fiber.New()
	snapapi.Mount(app, p)
	app.Post("/rest/orders/:id", func(*fiber.Ctx) error {
		return fiber.NewError(fiber.StatusNotFound, "the host has no such order")
	})
	app.Post("/webhooks/:sender", func(c *fiber.Ctx) error {
		return c.SendString("the host got " + string(c.Body()) + " from " + c.Params("sender"))
	})
	return app
}

func expectPostSays(t *testing.T, app *fiber.App, path, want string) {
	t.Helper()
	response, err := app.Test(
		httptest.NewRequest(http.MethodPost, path, strings.NewReader("{}")),
		-1,
	)
	Must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	Must(t, err)
	if !strings.Contains(string(body), want) {
		t.Errorf("%s: got %s, want %q", path, body, want)
	}
}

func TestMountLeavesAHostIts404s(t *testing.T) {
	app := hostApp(t, New(t))
	expectPostSays(t, app, "/rest/orders/7", "the host has no such order")
	for _, path := range []string{"/rest/nowhere", "/snap/nowhere", "/v1.0/nowhere"} {
		expectPostSays(t, app, path, "Cannot POST "+path)
	}
	expectPostSays(t, app, "/rest/v1.0/emoney/topup", `"responseCode":"40038`)
}

func TestMountTakesOnlyItsOwnUpstreamsWebhooks(t *testing.T) {
	w := New(t)
	app := hostApp(t, w)
	expectPostSays(t, app, "/webhooks/github", "the host got {} from github")
	expectPostSays(t, app, "/webhooks/ovo", "the host got {} from ovo")

	Must(t, w.Allow(t.Context(), "127.0.0.1"))
	Must(t, w.AddUpstream(t.Context(), "OVO", w.Bravo.Live, func(input *upstream.SettingsInput) {
		input.Settings.URL = listen(t, w.Instance)
	}))
	expectPostSays(t, app, "/webhooks/ovo", `"response_code":"SP0`)
	expectPostSays(t, app, "/webhooks/github", "the host got {} from github")
}

func TestGerbangsOwnServerAnswersUnknownRoutesAndUpstreams(t *testing.T) {
	app := fiber.New()
	snapapi.MountInternal(app, New(t).Instance)
	expectPostSays(t, app, "/rest/nowhere", `"4040002"`)
	expectPostSays(t, app, "/webhooks/github", `"response_code":"SP0`)
}

func TestOnlyMountAllTakesOtherServicesAndNeverAHostsOwnRoute(t *testing.T) {
	w := New(t)
	const createVA = "/openapi/v1.0/transfer-va/create-va"
	plain := hostApp(t, w)
	for _, path := range []string{createVA, "/v1.0/transfer-va/create-va", "/openapi/v1.0/emoney/topup"} {
		expectPostSays(t, plain, path, "Cannot POST "+path)
	}

	p, err := provider.Open(t.Context(), w.Config)
	Must(t, err)
	defer p.Close()
	app := fiber.New()
	snapapi.MountAll(app, p)
	app.Post("/v1.0/otp", func(c *fiber.Ctx) error { return c.SendString("the host's own") })
	app.Post("/v1.0/otp-verification", func(*fiber.Ctx) error { return fiber.ErrNotFound })
	expectPostSays(t, app, createVA, `"responseCode":"40027`)
	expectPostSays(t, app, "/api/v1/notifications", `"code":"token_missing"`)
	expectPostSays(t, plain, "/api/v1/notifications", "Cannot POST")
	expectPostSays(t, app, "/v1.0/otp", "the host's own")
	expectPostSays(t, app, "/v1.0/otp-verification", "Not Found")
	expectPostSays(t, app, "/v1.0/nowhere", "Cannot POST /v1.0/nowhere")
}
