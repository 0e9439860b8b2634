// Package jsonapi is the API that programs call under /api/v1, as service accounts.
// routes.go lists what it answers beside notifications, and openapi.yaml describes that.
// The package is not promised to other programs.
package jsonapi

import (
	"context"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/partner/serviceaccounts"
	"github.com/gerbang-snap/gerbang/models/platform/quota"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/web/internal/request"
)

// Prefix is where the API is. Partners may call SNAP services under it too.
const Prefix = "/api/v1"

// NotificationsPath is where a backend hands over a notification.
const NotificationsPath = Prefix + "/notifications"

// timeout leaves the database a few seconds on each side of a partner's answer.
const timeout = callbacks.WaitTimeout + 5*time.Second

// API answers service accounts.
type API struct {
	p      *instance.Instance
	memory quota.Gate[int64] // of requests' bodies, by account
	rates  rates
}

// New returns a provider's API.
func New(p *instance.Instance) *API {
	return &API{p: p, memory: quota.Gate[int64]{Max: 64 << 20, MaxPerCaller: 32 << 20}}
}

// A command answers a request whose caller is known, or returns a refusal.
type command func(ctx context.Context, c *fiber.Ctx, caller models.ServiceCaller) error

// HandlerFor returns what answers a request that is certainly this API's, or nil. It is
// one for a notification, or one under Prefix with a service account's token.
func (a *API) HandlerFor(c *fiber.Ctx) fiber.Handler {
	_, rest, isNotification := strings.Cut(c.Path(), NotificationsPath)
	switch {
	case isNotification && (rest == "" || rest == "/"):
		return a.handler(fiber.MethodPost, a.notify)
	case isNotification && strings.LastIndexByte(rest, '/') == 0:
		return a.handler(fiber.MethodGet, a.showNotification)
	case !strings.Contains(c.Path(), Prefix+"/"):
		return nil
	case !strings.HasPrefix(bearerToken(c).RevealText(), serviceaccounts.TokenPrefix):
		return nil
	}
	if handler := a.HandlerAt(c.Path()); handler != nil {
		return handler
	}
	return a.handler(c.Method(), func(context.Context, *fiber.Ctx, models.ServiceCaller) error {
		return errNoRoute
	})
}

// HandlerAt returns what answers one of the API's own paths, or nil. For a request with
// no service account's token, a SNAP service that has the same path comes first.
func (a *API) HandlerAt(path string) fiber.Handler {
	_, rest, found := strings.Cut(path, Prefix+"/")
	if !found {
		return nil
	}
	rest = "/" + strings.TrimSuffix(rest, "/")
	if rest == descriptionPath {
		return sendDescription
	}
	for _, route := range routes {
		if id, matches := route.match(rest); matches {
			return a.handler(route.Method, a.command(route, id))
		}
	}
	return nil
}

func (a *API) handler(method string, run command) fiber.Handler {
	return func(c *fiber.Ctx) error {
		ctx, cancel, origin := request.Begin(c, a.p.Config.TrustedProxies, timeout)
		defer cancel()
		c.Set(fiber.HeaderCacheControl, "no-store")
		caller, err := a.identify(ctx, c, origin, method)
		if err != nil {
			return a.refuse(ctx, c, models.ServiceCaller{Origin: origin}, err)
		}
		if err := run(models.WithShare(ctx, caller.Share()), c, caller); err != nil {
			return a.refuse(ctx, c, caller, err)
		}
		return nil
	}
}

// identify returns whose request it is.
func (a *API) identify(
	ctx context.Context,
	c *fiber.Ctx,
	origin models.Origin,
	method string,
) (models.ServiceCaller, error) {
	if request.Excess(c) != nil {
		return models.ServiceCaller{}, errBusy
	}
	if c.Method() != method {
		c.Set(fiber.HeaderAllow, method)
		return models.ServiceCaller{}, errMethod.With("Method", method)
	}
	return a.p.ServiceAccounts.Authenticate(ctx, origin, bearerToken(c))
}

// bearerToken returns the request's token, which is zero if it has none.
func bearerToken(c *fiber.Ctx) keys.Secret {
	scheme, token, _ := strings.Cut(c.Get(fiber.HeaderAuthorization), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return keys.Secret{}
	}
	return keys.SecretText(strings.Clone(strings.TrimSpace(token)))
}
