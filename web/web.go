// Package web is Gerbang as one HTTP server: the console, the SNAP endpoints and the health checks.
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

// New returns both edges of a provider as one app. Demo is nil for a real one.
func New(p *instance.Instance, demo *console.Demo) *fiber.App {
	return (&Server{Demo: demo}).app(p, true, true)
}

// How long a request's handshake and headers may take to arrive, and then its body.
const headerTime, bodyTime = 10 * time.Second, 30 * time.Second

// The standard has no such code. But a browser's spare connection gets this answer too, and only after a 408 does it ask again on a new one.
var tooSlow = snap.Case{
	Status:  fiber.StatusRequestTimeout,
	Message: "Request Timeout. Send the headers within 10 seconds, and the body within 30",
}

func (s *Server) app(p *instance.Instance, withConsole, withAPI bool) *fiber.App {
	var pages *console.Console
	app := fiber.New(fiber.Config{
		DisableStartupMessage: true,
		ReadBufferSize:        16 << 10, // two tokens and a signature
		ReadTimeout:           bodyTime,
		WriteTimeout:          5 * time.Minute, // a 25 MB scan, on a phone
		IdleTimeout:           2 * time.Minute,

		// Each route reads the body up to its own limit, and refuses a larger one in its own words.
		StreamRequestBody:            true,
		DisablePreParseMultipartForm: true,

		ErrorHandler: func(c *fiber.Ctx, err error) error {
			// The path may be lost with the headers, and a program is likelier than a browser.
			refuse := func(as snap.Case) error {
				answer := snap.Answer{Case: as}
				c.Set("X-TIMESTAMP", snap.Timestamp(p.Config.Now()))
				return c.Status(answer.Case.Status).Type("json").Send(answer.Encode(snap.NoService))
			}
			unrouted := isStatus(err, fiber.StatusNotFound) ||
				isStatus(err, fiber.StatusMethodNotAllowed)
			switch {
			case errors.Is(err, fiber.ErrRequestHeaderFieldsTooLarge):
				return refuse(snap.CaseOf(snap.ErrHeadersTooLarge))
			case errors.Is(err, fiber.ErrRequestTimeout):
				return refuse(tooSlow)
			case unrouted && withConsole:
				return pages.NotFound(c)
			case unrouted:
				return refuse(snap.CaseOf(models.ErrNoRoute))
			}
			return fiber.DefaultErrorHandler(c, err)
		},
	})
	app.Server().Handler = s.closeWhenDue(app.Server().Handler)
	app.Use(
		func(c *fiber.Ctx) error { return c.Next() },
	) // Params panics in a request that no route at all has matched
	app.Get("/healthz", func(c *fiber.Ctx) error { return c.SendString("ok\n") })
	app.Get("/readyz", func(c *fiber.Ctx) error {
		if s.stopping.Load() {
			return c.Status(fiber.StatusServiceUnavailable).SendString("stopping\n")
		}
		ctx, cancel := context.WithTimeout(c.UserContext(), 2*time.Second)
		defer cancel()
		if p.Ready(ctx) != nil {
			return c.Status(fiber.StatusServiceUnavailable).
				SendString("the database does not answer\n")
		}
		if p.DiskFull() {
			return c.Status(fiber.StatusServiceUnavailable).
				SendString("the database's disk is full\n")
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

func isStatus(err error, status int) bool {
	refusal, ok := errors.AsType[*fiber.Error](err)
	return ok && refusal.Code == status
}

// closeWhenDue keeps a body that no route has read from being taken for the next request, and sends callers away from a node that is stopping.
// It is no middleware, since Fiber answers a method that it does not know without running any.
func (s *Server) closeWhenDue(answer fasthttp.RequestHandler) fasthttp.RequestHandler {
	return func(c *fasthttp.RequestCtx) {
		answer(c)
		if length := c.Request.Header.ContentLength(); s.stopping.Load() ||
			c.Request.IsBodyStream() && (length > 0 || length == -1) { // -1 is chunked
			c.SetConnectionClose()
		}
	}
}
