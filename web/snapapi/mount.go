// Package snapapi is the SNAP endpoints, as a module for any Fiber app.
//
// A request goes from handle, which knows HTTP, to the gateway, which checks, answers and logs it.
//
// Only Mount is promised to other programs.
package snapapi

import (
	"errors"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models/provider"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/web/consent"
)

// Mount adds the SNAP services to router, under /v1.0, /snap/v1.0 and
// /rest/v1.0, and upstreams' webhooks under /webhooks. With service 10 come the
// page /wallet-links, where consumers end their links, and one directory under
// /static. Every other request, and a webhook that names none of Gerbang's
// upstreams, is passed on to the app's own routes.
//
// Give the app a ReadBufferSize of at least 16 KiB: Fiber's default is too
// small for two tokens and a signature.
func Mount(router fiber.Router, p *provider.Provider) {
	api := newAPI(p.Internal())
	filter := &webhookFilter{api: api}
	router.Post(webhookRoute, filter.handle)
	api.mountServices(router)
}

// MountInternal is Mount for Gerbang's own server, where it also answers
// unknown routes and unknown upstreams. It is not promised to other programs.
func MountInternal(router fiber.Router, p *instance.Instance) {
	api := newAPI(p)
	router.Use([]string{"/v1.0", "//v1.0", "/snap", "/rest"}, api.answerUnrouted)
	router.Post(webhookRoute, api.webhook)
	api.mountServices(router)
}

func (a api) mountServices(router fiber.Router) {
	for _, service := range a.Gateway.Services() {
		for _, route := range snap.Routes(service) {
			router.All(route, func(c *fiber.Ctx) error { return a.handle(c, service, true) })
		}
	}
	consent.Mount(router, a.Instance)
}

// answerUnrouted leaves the app's own routes under our prefixes alone.
func (a api) answerUnrouted(c *fiber.Ctx) error {
	// Fiber also sends /restaurants here.
	below := c.Path()[min(len(c.Route().Path), len(c.Path())):]
	ours := below == "" || below[0] == '/'
	err := c.Next()
	refusal, ok := errors.AsType[*fiber.Error](err)
	if ours && ok && refusal.Code == fiber.StatusNotFound {
		return a.handle(c, snap.NoService, false)
	}
	return err
}
