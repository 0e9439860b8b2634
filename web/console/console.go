// Package console is the pages that staff, partners and auditors use. A handler
// parses, calls and renders; the rules are in models.
package console

import (
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/apidoc"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
)

// How long a request may take, and one that carries files or works through them.
const (
	requestTimeout     = 20 * time.Second
	longRequestTimeout = 15 * time.Minute
)

// Console is one provider's pages.
type Console struct {
	*instance.Instance
	site   *browser.Site
	demo   *Demo
	quotas quotas

	descriptions apidoc.Cache
}

// Mount adds the console to router, and returns it. Demo is nil for a real
// provider.
func Mount(router fiber.Router, p *instance.Instance, demo *Demo) *Console {
	site := &browser.Site{
		Provider:   p,
		URL:        p.Config.PublicURL,
		Overloaded: errOverloaded,
	}
	c := &Console{Instance: p, site: site, demo: demo, quotas: newQuotas()}
	router.Get("/static/:version/*", site.ServeStatic)
	if demo != nil {
		router.Post(paths.DemoSMSGateway, c.catchSMS)
	}
	for _, route := range c.routes() {
		router.Add(route.method, route.path, c.serve(route))

		// Link checkers send HEAD. Only public pages take it, since a HEAD must
		// not count as a download.
		if route.method == fiber.MethodGet && route.needs == nil {
			router.Head(route.path, c.serve(route))
		}
	}
	return c
}

// NotFound answers a request that no route has taken.
func (c *Console) NotFound(http *fiber.Ctx) error {
	serve := c.serve(route{
		method: fiber.MethodGet,
		handle: func(*request) error { return models.ErrNotFound },
	})
	return serve(http)
}
