// Package web is Gerbang as one HTTP server: the console, the SNAP endpoints and the health checks.
package web

import (
	"context"
	"errors"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models/provider"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/web/console"
	"github.com/gerbang-snap/gerbang/web/snapapi"
)

// New returns the server of a provider. Demo is nil for a real one.
func New(p *provider.Provider, demo *console.Demo) *fiber.App {
	var pages *console.Console
	app := fiber.New(fiber.Config{
		DisableStartupMessage: true,
		ReadBufferSize:        16 << 10, // two tokens and a signature
		ReadTimeout:           30 * time.Second,
		WriteTimeout:          5 * time.Minute, // a 25 MB scan, on a phone
		IdleTimeout:           2 * time.Minute,

		// Each route reads the body up to its own limit, and refuses a larger one in its own words.
		StreamRequestBody:            true,
		DisablePreParseMultipartForm: true,

		ErrorHandler: func(c *fiber.Ctx, err error) error {
			switch {
			case errors.Is(err, fiber.ErrRequestHeaderFieldsTooLarge):
				// The path is lost with the headers, and a program is likelier than a browser.
				body := snap.Answer{Case: snap.CaseOf(snap.ErrHeadersTooLarge)}.Encode(snap.NoService)
				c.Set("X-TIMESTAMP", snap.Timestamp(p.Config.Now()))
				return c.Status(fiber.StatusBadRequest).Type("json").Send(body)
			case isStatus(err, fiber.StatusNotFound), isStatus(err, fiber.StatusMethodNotAllowed):
				return pages.NotFound(c)
			}
			return fiber.DefaultErrorHandler(c, err)
		},
	})
	app.Use(closeOnUnreadBody)
	app.Get("/healthz", func(c *fiber.Ctx) error { return c.SendString("ok\n") })
	app.Get("/readyz", func(c *fiber.Ctx) error {
		ctx, cancel := context.WithTimeout(c.UserContext(), 2*time.Second)
		defer cancel()
		if p.Ready(ctx) != nil {
			return c.Status(fiber.StatusServiceUnavailable).SendString("the database does not answer\n")
		}
		return c.SendString("ok\n")
	})
	snapapi.Mount(app, p)
	pages = console.Mount(app, p, demo)
	return app
}

func isStatus(err error, status int) bool {
	refusal, ok := errors.AsType[*fiber.Error](err)
	return ok && refusal.Code == status
}

// closeOnUnreadBody keeps a body that no route has read from being taken for the next request.
func closeOnUnreadBody(c *fiber.Ctx) error {
	err := c.Next()
	if length := c.Request().Header.ContentLength(); c.Request().IsBodyStream() && (length > 0 || length == -1) { // -1 is chunked
		c.Context().SetConnectionClose()
	}
	return err
}
