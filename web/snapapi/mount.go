// Package snapapi is the SNAP endpoints, as a module for any Fiber app.
package snapapi

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/web/internal/request"
)

// deadline leaves time to answer within 6 seconds. Clients give up after 8.
const deadline = 5500 * time.Millisecond

// Mount adds the SNAP services to router, under /v1.0, /snap/v1.0 and /rest/v1.0.
// Give the app a ReadBufferSize of at least 16 KiB: Fiber's default is too small for two tokens and a signature.
func Mount(router fiber.Router, p *provider.Provider) {
	api := api{p}
	router.Use([]string{"/v1.0", "//v1.0", "/snap", "/rest"}, api.answerUnrouted)
	for _, endpoint := range api.endpoints() {
		for _, prefix := range []string{"", "/snap", "/rest"} {
			for _, suffix := range []string{"", ".htm"} {
				router.All(prefix+"/v1.0"+endpoint.path+suffix, api.handler(endpoint))
			}
		}
	}
}

type api struct{ *provider.Provider }

// answerUnrouted leaves the app's own routes under our prefixes alone.
func (a api) answerUnrouted(c *fiber.Ctx) error {
	below := c.Path()[min(len(c.Route().Path), len(c.Path())):] // Fiber also sends /restaurants here
	ours := below == "" || below[0] == '/'
	err := c.Next()
	if refusal, ok := errors.AsType[*fiber.Error](err); ours && ok && refusal.Code == fiber.StatusNotFound {
		request.Body(c, snap.MaxBody)
		return a.send(c, snap.NoService, snap.Answer{Case: snap.CaseOf(models.ErrNoRoute)})
	}
	return err
}

func (a api) handler(e endpoint) fiber.Handler {
	return func(c *fiber.Ctx) error {
		ctx, cancel, origin := request.Begin(c, a.Config.TrustedProxies, deadline)
		defer cancel()
		r := snap.Request{Service: e.service, Method: c.Method(), Target: c.OriginalURL()}
		answer, err := a.serve(ctx, c, e, origin, &r)
		if errors.Is(err, context.DeadlineExceeded) || err != nil && models.KindOf(err) == models.Internal && ctx.Err() != nil {
			err = models.ErrTimeout
		}
		if err != nil {
			answer.Case = snap.CaseOf(err)
			a.log(ctx, origin, r, answer.Case, err)
		}
		switch {
		case errors.Is(err, models.ErrMethod):
			c.Set(fiber.HeaderAllow, fiber.MethodPost)
		case errors.Is(err, models.ErrRateLimit):
			c.Set(fiber.HeaderRetryAfter, "1")
		}
		if e.service == models.ServiceToken && r.ClientID != "" {
			c.Set("X-CLIENT-KEY", r.ClientID)
		}
		return a.send(c, e.service, answer)
	}
}

// serve makes the checks that all services share, in their order, and then runs the service.
func (a api) serve(ctx context.Context, c *fiber.Ctx, e endpoint, origin models.Origin, r *snap.Request) (answer snap.Answer, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	var whole bool
	r.Body, whole = request.Body(c, snap.MaxBody)
	switch {
	case r.Method != fiber.MethodPost:
		return answer, models.ErrMethod
	case !whole && len(r.Body) <= snap.MaxBody:
		return answer, snap.ErrBodyCut
	}
	// Fiber reuses its buffers, and an order can outlive this handler.
	header := func(name string) string { return strings.Clone(c.Get(name)) }
	if err := cmp.Or(snap.CheckSize(r.Body), r.ReadHeaders(header)); err != nil {
		return answer, err
	}
	caller, err := a.Access.Authenticate(ctx, origin, *r)
	if err != nil {
		return answer, err
	}
	return e.run(ctx, caller, *r)
}

// log keeps the cause of a refusal that the caller was told only the class of, and of any failure of our own.
func (a api) log(ctx context.Context, origin models.Origin, r snap.Request, answer snap.Case, err error) {
	log := a.Config.Logger.With("code", answer.Code(r.Service), "cause", err.Error(), "client", r.ClientID, "address", origin.Address, "request", origin.RequestID)
	switch {
	case answer.Status >= fiber.StatusInternalServerError:
		log.ErrorContext(ctx, "SNAP request failed")
	case answer.Status == fiber.StatusUnauthorized:
		log.InfoContext(ctx, "SNAP request refused")
	}
}

func (a api) send(c *fiber.Ctx, service models.Service, answer snap.Answer) error {
	body, err := answer.Encode(service)
	if err != nil {
		return err
	}
	c.Set(fiber.HeaderContentType, fiber.MIMEApplicationJSON)
	c.Set(fiber.HeaderCacheControl, "no-store")
	c.Set("X-TIMESTAMP", snap.Timestamp(a.Config.Now()))
	return c.Status(answer.Case.Status).Send(body)
}
