// Package snapapi is the SNAP endpoints, as a module for any Fiber app.
//
// A request goes from handle, which knows HTTP, to the gateway, which checks, answers and logs it.
package snapapi

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"
	"golang.org/x/time/rate"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/provider"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/web/consent"
	"github.com/gerbang-snap/gerbang/web/internal/request"
)

// Mount adds the SNAP services to router, under /v1.0, /snap/v1.0 and /rest/v1.0, and upstreams' webhooks under /webhooks.
// With service 10 come the page /wallet-links, where consumers end their links, and one directory under /static.
// Give the app a ReadBufferSize of at least 16 KiB: Fiber's default is too small for two tokens and a signature.
func Mount(router fiber.Router, p *provider.Provider) {
	MountInternal(router, p.Internal())
}

// MountInternal is Mount for Gerbang's own server. It is not promised to other programs.
func MountInternal(router fiber.Router, p *instance.Instance) {
	api := newAPI(p)
	router.Use([]string{"/v1.0", "//v1.0", "/snap", "/rest"}, api.answerUnrouted)
	router.Post("/webhooks/:code", api.webhook)
	for _, service := range p.Gateway.Services() {
		for _, route := range snap.Routes(service) {
			router.All(route, func(c *fiber.Ctx) error { return api.handle(c, service, true) })
		}
	}
	consent.Mount(router, p)
}

// A node refuses that many strangers, and clients over their rates, a second at once. Any more wait a moment for their answers:
// a caller that asks again as soon as it is refused would otherwise take all of the processor.
// Only so many wait at once, since each holds a connection that a proxy shares among all partners.
const (
	promptRefusals = 200
	mostPaused     = 512
	floodPause     = 250 * time.Millisecond
)

type api struct {
	*instance.Instance
	refusals *rate.Limiter
	paused   chan struct{}
}

func newAPI(p *instance.Instance) api {
	return api{
		Instance: p,
		refusals: rate.NewLimiter(
			promptRefusals,
			promptRefusals,
		),
		paused: make(chan struct{}, mostPaused),
	}
}

func (a api) pause() {
	select {
	case a.paused <- struct{}{}:
		time.Sleep(floodPause + rand.N(floodPause)) // or they would all come back together
		<-a.paused
	default:
	}
}

// answerUnrouted leaves the app's own routes under our prefixes alone.
func (a api) answerUnrouted(c *fiber.Ctx) error {
	below := c.Path()[min(len(c.Route().Path), len(c.Path())):] // Fiber also sends /restaurants here
	ours := below == "" || below[0] == '/'
	err := c.Next()
	if refusal, ok := errors.AsType[*fiber.Error](
		err,
	); ours && ok &&
		refusal.Code == fiber.StatusNotFound {
		return a.handle(c, snap.NoService, false)
	}
	return err
}

// handle carries one request from HTTP and back.
func (a api) handle(c *fiber.Ctx, service models.Service, routed bool) error {
	ctx, cancel, origin := request.Begin(c, a.Config.TrustedProxies, gateway.Timeout)
	defer cancel()
	origin.Certificate = request.Certificate(
		c,
		a.Config.TrustedProxies,
		a.Config.ClientCertificateHeader,
		a.Config.Now(),
	)
	// Fiber reuses its buffers, and both an order and the log outlive this handler.
	body, whole := request.Body(c, snap.MaxBody)
	host := string(c.Request().Host())
	e := requestlog.Exchange{
		Origin:  origin,
		Headers: request.Headers(c),
		Origins: []string{a.Config.APIURL, "http://" + host, "https://" + host},
		Request: snap.Request{
			Service: service,
			Method:  strings.Clone(c.Method()),
			Target:  strings.Clone(c.OriginalURL()),
			Body:    bytes.Clone(body),
		},
	}
	switch e.Refusal = request.Excess(c); {
	case e.Refusal != nil:
	case !routed:
		e.Refusal = models.ErrNoRoute
	case e.Request.Method != fiber.MethodPost:
		e.Refusal = models.ErrMethod
		c.Set(fiber.HeaderAllow, fiber.MethodPost)
	case !whole && len(body) <= snap.MaxBody:
		e.Refusal = snap.ErrBodyCut
	}
	status := a.Gateway.Exchange(ctx, &e)
	flooding := (status == fiber.StatusUnauthorized && !e.Proven || errors.Is(e.Refusal, models.ErrRateLimit)) &&
		!a.refusals.AllowN(a.Config.Now(), 1)
	if flooding {
		a.pause()
	}
	if flooding || status == fiber.StatusTooManyRequests || gateway.IsOutage(e.Refusal) {
		c.Set(fiber.HeaderRetryAfter, "1")
	}
	if service.GivesToken() && e.Request.ClientID != "" {
		c.Set("X-CLIENT-KEY", e.Request.ClientID)
	}
	c.Set(fiber.HeaderContentType, fiber.MIMEApplicationJSON)
	c.Set(fiber.HeaderCacheControl, "no-store")
	c.Set("X-TIMESTAMP", snap.Timestamp(a.Config.Now()))
	return c.Status(status).Send(e.Answer)
}
