package snapapi

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"
	"golang.org/x/time/rate"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/web/internal/request"
	"github.com/gerbang-snap/gerbang/web/jsonapi"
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

	// linking is service 10, which answers a consumer's browser.
	linking fiber.Handler

	// backends answers service accounts.
	backends *jsonapi.API
}

func newAPI(p *instance.Instance) api {
	return api{
		Instance: p,
		refusals: rate.NewLimiter(promptRefusals, promptRefusals),
		paused:   make(chan struct{}, maxPaused),
		backends: jsonapi.New(p),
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
func (a api) handle(c *fiber.Ctx) error {
	ctx, cancel, origin := request.Begin(c, a.Config.TrustedProxies, gateway.Timeout)
	defer cancel()
	e := a.exchangeOf(c, origin)
	a.Gateway.Route(ctx, e)
	if errors.Is(e.Refusal, models.ErrMethod) {
		c.Set(fiber.HeaderAllow, strings.Join(e.Route.AllowedMethods(), ", "))
	}
	if err := request.Excess(c); err != nil {
		e.Refusal = err
	}
	a.readBody(ctx, c, e)

	status := a.Gateway.Serve(ctx, e)
	isStranger := status == fiber.StatusUnauthorized && !e.Authenticated
	isOverRate := errors.Is(e.Refusal, models.ErrRateLimit)
	flooding := (isStranger || isOverRate) && !a.refusals.AllowN(a.Config.Now(), 1)
	if flooding {
		a.pause()
	}
	if flooding || status == fiber.StatusTooManyRequests || gateway.IsOutage(e.Refusal) {
		c.Set(fiber.HeaderRetryAfter, "1")
	}
	if e.Route.Code.GivesToken() && e.Request.ClientID != "" {
		c.Set("X-CLIENT-KEY", e.Request.ClientID)
	}
	c.Set(fiber.HeaderContentType, fiber.MIMEApplicationJSON)
	c.Set(fiber.HeaderCacheControl, "no-store")
	c.Set("X-TIMESTAMP", snap.Timestamp(a.Config.Now()))
	return send(c.Status(status), e)
}

// exchangeOf copies all of a request but its body. Fiber reuses its buffers, and both
// an order and the log outlive the handler.
func (a api) exchangeOf(c *fiber.Ctx, origin models.Origin) *gateway.Exchange {
	origin.Certificate = request.Certificate(
		c,
		a.Config.TrustedProxies,
		a.Config.ClientCertificateHeader,
		a.Config.Now(),
	)
	host := string(c.Request().Host())
	return &gateway.Exchange{Exchange: requestlog.Exchange{
		Origin:  origin,
		Headers: request.Headers(c),
		Origins: []string{a.Config.APIURL, "http://" + host, "https://" + host},
		Request: snap.Request{
			Method: strings.Clone(c.Method()),
			Target: strings.Clone(c.OriginalURL()),
		},
	}}
}

// readBody leaves a body that is too large for the gateway to refuse.
func (a api) readBody(ctx context.Context, c *fiber.Ctx, e *gateway.Exchange) {
	limit := snap.MaxBody
	body, whole := request.GrowingBody(c, limit, func() int {
		limit = a.Gateway.MakeRoom(ctx, e, c.Request().Header.ContentLength())
		return limit
	})
	e.Request.Body = body
	if e.Refusal == nil && !whole && len(body) <= limit {
		e.Refusal = snap.ErrBodyCut
	}
}

// send keeps a large answer's memory reserved until the caller has read it.
func send(c *fiber.Ctx, e *gateway.Exchange) error {
	if e.Memory == nil {
		return c.Send(e.Answer)
	}
	if len(e.Answer) <= backends.SmallBody {
		defer e.Memory.Close()
		return c.Send(e.Answer)
	}
	answer := struct {
		io.Reader
		io.Closer
	}{Reader: bytes.NewReader(e.Answer), Closer: e.Memory}
	return c.SendStream(answer, len(e.Answer))
}
