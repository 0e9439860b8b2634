// Package snapapi is the SNAP endpoints, as a module for any Fiber app.
//
// A request goes from handle, which knows HTTP, to the gateway, which checks, answers and logs it.
//
// Only Mount and MountAll are promised to other programs.
package snapapi

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway"
	"github.com/gerbang-snap/gerbang/models/provider"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/consent"
)

// Mount adds the services that Gerbang can answer itself to router, under /v1.0,
// /snap/v1.0 and /rest/v1.0, and upstreams' webhooks under /webhooks. With service
// 10 come the page /wallet-links, where consumers end their links, and one directory
// under /static. Every other request, and a webhook that names none of Gerbang's
// upstreams, is passed on to the app's own routes.
//
// Give the app a ReadBufferSize of at least 16 KiB: Fiber's default is too
// small for two tokens and a signature.
func Mount(router fiber.Router, p *provider.Provider) {
	mountInHost(router, p.Internal())
}

// MountAll is Mount for every service in the catalogue, under any prefix. It adds the
// keys of assertions too, at /.well-known/gateway-jwks.json, and the JSON API at /api/v1.
// At a path that Mount does not take, the app's own routes come first: Gerbang answers
// only what none of them has.
func MountAll(router fiber.Router, p *provider.Provider) {
	api := mountInHost(router, p.Internal())
	router.Use(api.answerLeftovers)
}

func mountInHost(router fiber.Router, p *instance.Instance) api {
	api := newAPI(p)
	filter := &webhookFilter{api: api}
	router.Post(webhookRoute, filter.handle)
	for _, service := range p.Gateway.Services() {
		for _, route := range snap.Routes(service) {
			router.All(route, api.handle)
		}
	}
	api.linking = consent.Mount(router, p)
	return api
}

// MountInternal is MountAll for Gerbang's own server, where it also answers
// unknown routes and unknown upstreams. It is not promised to other programs.
func MountInternal(router fiber.Router, p *instance.Instance) {
	api := newAPI(p)
	router.Post(webhookRoute, api.webhook)
	router.Get(paths.AssertionKeys, api.publishAssertionKeys)
	api.linking = consent.Mount(router, p)
	router.Use(api.answerFirst)
}

// handlerFor returns what answers a request's path, or nil. The JSON API's paths have a
// version too, so a service comes after it only for a request that is certainly the API's.
func (a api) handlerFor(c *fiber.Ctx) fiber.Handler {
	if !models.HasVersion(c.Path()) {
		return nil
	}
	if handler := a.backends.HandlerFor(c); handler != nil {
		return handler
	}
	ctx, cancel := context.WithTimeout(c.UserContext(), catalogueTimeout)
	defer cancel()
	services, _ := a.Catalogue.Current(ctx) // the handler meets the same failure, and answers it
	route, found := services.Match(c.Path())
	if !found {
		return a.backends.HandlerAt(c.Path())
	}
	if route.Code == models.ServiceAuthCode {
		return a.linking
	}
	return a.handle
}

// catalogueTimeout leaves a call its own time, if the database is slow to give the catalogue.
const catalogueTimeout = 400 * time.Millisecond

// answerFirst answers any service, and then whatever looks like one that no page has.
func (a api) answerFirst(c *fiber.Ctx) error {
	if handler := a.handlerFor(c); handler != nil {
		return handler(c)
	}
	first, _, _ := strings.Cut(strings.ToLower(strings.TrimPrefix(c.Path(), "/")), "/")
	looksLikeOurs := first == "snap" || first == "rest" || models.HasVersion(c.Path())
	err := c.Next()
	if looksLikeOurs && isUnrouted(err) {
		return a.handle(c)
	}
	return err
}

// answerLeftovers answers the services that a host's app has no route for.
func (a api) answerLeftovers(c *fiber.Ctx) error {
	err := c.Next()
	if !isUnrouted(err) {
		return err
	}
	if c.Method() == fiber.MethodGet && strings.HasSuffix(c.Path(), paths.AssertionKeys) {
		return a.publishAssertionKeys(c)
	}
	if handler := a.handlerFor(c); handler != nil {
		return handler(c)
	}
	return err
}

// isUnrouted tells the router's own 404, "Cannot POST /…", from one that a handler returns.
func isUnrouted(err error) bool {
	refusal, ok := errors.AsType[*fiber.Error](err)
	return ok && refusal.Code == fiber.StatusNotFound && strings.HasPrefix(refusal.Message, "Cannot ")
}

func (a api) publishAssertionKeys(c *fiber.Ctx) error {
	ctx, cancel := context.WithTimeout(c.UserContext(), gateway.Timeout)
	defer cancel()
	set, err := a.Access.AssertionKeys(models.WithShare(ctx, models.Share{Edge: models.EdgeAPI}))
	if err != nil {
		return fiber.ErrServiceUnavailable
	}
	c.Set(fiber.HeaderCacheControl, "max-age=300")
	return c.JSON(set)
}
