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
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/web/internal/request"
)

// Each second, a node refuses promptRefusals strangers, and clients over their
// rates, at once. Any more wait a moment for their answers: a caller that asks
// again as soon as it is refused would otherwise take all of the processor. At
// most maxPaused wait, since each holds a connection that a proxy shares among
// all partners.
const (
	promptRefusals = 200
	maxPaused      = 512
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
		refusals: rate.NewLimiter(promptRefusals, promptRefusals),
		paused:   make(chan struct{}, maxPaused),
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
	e.Refusal = request.Excess(c)
	switch {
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
	isStranger := status == fiber.StatusUnauthorized && !e.Authenticated
	isOverRate := errors.Is(e.Refusal, models.ErrRateLimit)
	flooding := (isStranger || isOverRate) && !a.refusals.AllowN(a.Config.Now(), 1)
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
