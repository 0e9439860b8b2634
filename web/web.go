// Package web is Gerbang as one HTTP server: the console, the SNAP endpoints
// and the health checks.
//
// Serve, SetupLinks and SetupLink are promised to other programs, and so is
// snapapi.Mount. Every other name here, and in the packages below, may change
// in any release.
package web

import (
	"context"
	"errors"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/web/console"
	"github.com/gerbang-snap/gerbang/web/snapapi"
)

// New returns both edges of a provider as one app. Demo is nil for a real one. It is for tests.
func New(p *instance.Instance, demo *console.Demo) *fiber.App {
	return (&Server{Demo: demo}).app(p, true, true)
}

// The time that a request's handshake and headers may take to arrive, and then its body.
const (
	headerTimeout = 10 * time.Second
	bodyTimeout   = 30 * time.Second
)

// tooSlow has no code in the standard. But a browser's spare connection gets
// this answer too, and only after a 408 does it ask again on a new one.
var tooSlow = snap.Case{
	Status:  fiber.StatusRequestTimeout,
	Message: "Request Timeout. Send the headers within 10 seconds, and the body within 30",
}

func (s *Server) app(p *instance.Instance, withConsole, withAPI bool) *fiber.App {
	var pages *console.Console
	app := fiber.New(fiber.Config{
		DisableStartupMessage: true,
		ReadBufferSize:        16 << 10, // two tokens and a signature
		ReadTimeout:           bodyTimeout,
		WriteTimeout:          5 * time.Minute, // a 25 MB scan, on a phone
		IdleTimeout:           2 * time.Minute,

		// Each route reads the body up to its own limit, and refuses a larger one in its own words.
		StreamRequestBody:            true,
		DisablePreParseMultipartForm: true,

		ErrorHandler: func(c *fiber.Ctx, err error) error {
			return answerError(c, p, pages, err)
		},
	})
	app.Server().Handler = s.closeWhenDue(app.Server().Handler)
	// Params panics in a request that no route at all has matched.
	app.Use(func(c *fiber.Ctx) error { return c.Next() })
	app.Get("/healthz", func(c *fiber.Ctx) error { return c.SendString("ok\n") })
	app.Get("/readyz", func(c *fiber.Ctx) error {
		if reason := s.whyNotReady(c.UserContext(), p); reason != "" {
			return c.Status(fiber.StatusServiceUnavailable).SendString(reason + "\n")
		}
		return c.SendString("ok\n")
	})
	if withAPI {
		snapapi.MountInternal(app, p)
	}
	if withConsole {
		pages = console.Mount(app, p, s.Demo)
	}
	return app
}

// whyNotReady returns nothing if the node can serve.
func (s *Server) whyNotReady(ctx context.Context, p *instance.Instance) string {
	if s.stopping.Load() {
		return "stopping"
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	if p.Ready(ctx) != nil {
		return "the database does not answer"
	}
	if p.DiskFull() {
		return "the database's disk is full"
	}
	return ""
}

// answerError answers what no route has. Pages is nil in an app with no console.
func answerError(c *fiber.Ctx, p *instance.Instance, pages *console.Console, err error) error {
	// The path may be lost with the headers, and a program is likelier than a browser.
	refuse := func(as snap.Case) error {
		answer := snap.Answer{Case: as}
		c.Set("X-TIMESTAMP", snap.Timestamp(p.Config.Now()))
		return c.Status(as.Status).Type("json").Send(answer.Encode(snap.NoService))
	}
	unrouted := isStatus(err, fiber.StatusNotFound) || isStatus(err, fiber.StatusMethodNotAllowed)
	switch {
	case errors.Is(err, fiber.ErrRequestHeaderFieldsTooLarge):
		return refuse(snap.CaseOf(snap.ErrHeadersTooLarge))
	case errors.Is(err, fiber.ErrRequestTimeout):
		return refuse(tooSlow)
	case unrouted && pages != nil:
		return pages.NotFound(c)
	case unrouted:
		return refuse(snap.CaseOf(models.ErrNoRoute))
	}
	return fiber.DefaultErrorHandler(c, err)
}

func isStatus(err error, status int) bool {
	refusal, ok := errors.AsType[*fiber.Error](err)
	return ok && refusal.Code == status
}

// closeWhenDue keeps a body that no route has read from being taken for the
// next request, and sends callers away from a node that is stopping. It is no
// middleware, since Fiber answers a method that it does not know without
// running any.
func (s *Server) closeWhenDue(answer fasthttp.RequestHandler) fasthttp.RequestHandler {
	const chunked = -1
	return func(c *fasthttp.RequestCtx) {
		answer(c)
		length := c.Request.Header.ContentLength()
		hasUnreadBody := c.Request.IsBodyStream() && (length > 0 || length == chunked)
		if hasUnreadBody || s.stopping.Load() {
			c.SetConnectionClose()
		}
	}
}
