// Package jsonapi is the API that the provider's own programs call, under /api/v1, as
// service accounts. It is not promised to other programs.
package jsonapi

import (
	"context"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/platform/quota"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/web/internal/request"
)

// NotificationsPath is where a backend hands over a notification.
const NotificationsPath = "/api/v1/notifications"

// timeout leaves the database a few seconds on each side of a partner's answer.
const timeout = callbacks.WaitTimeout + 5*time.Second

// API answers service accounts.
type API struct {
	p      *instance.Instance
	memory quota.Gate[int64] // of requests' bodies, by account
}

// New returns a provider's API.
func New(p *instance.Instance) *API {
	return &API{p: p, memory: quota.Gate[int64]{Max: 64 << 20, MaxPerCaller: 32 << 20}}
}

// A command answers a request whose caller is known, or returns a refusal.
type command func(ctx context.Context, c *fiber.Ctx, caller models.ServiceCaller) error

// HandlerFor returns what answers a path, or nil. It takes no other path under /api/v1,
// which is also a prefix that partners may call SNAP services under.
func (a *API) HandlerFor(path string) fiber.Handler {
	_, rest, found := strings.Cut(path, NotificationsPath)
	switch {
	case !found:
		return nil
	case rest == "" || rest == "/":
		return a.handler(fiber.MethodPost, a.notify)
	case strings.LastIndexByte(rest, '/') == 0:
		return a.handler(fiber.MethodGet, a.showNotification)
	}
	return nil
}

func (a *API) handler(method string, run command) fiber.Handler {
	return func(c *fiber.Ctx) error {
		ctx, cancel, origin := request.Begin(c, a.p.Config.TrustedProxies, timeout)
		defer cancel()
		c.Set(fiber.HeaderCacheControl, "no-store")
		if err := a.serve(ctx, c, origin, method, run); err != nil {
			return a.refuse(ctx, c, origin, err)
		}
		return nil
	}
}

func (a *API) serve(
	ctx context.Context,
	c *fiber.Ctx,
	origin models.Origin,
	method string,
	run command,
) error {
	if request.Excess(c) != nil {
		return errBusy
	}
	if c.Method() != method {
		c.Set(fiber.HeaderAllow, method)
		return errMethod.With("Method", method)
	}
	caller, err := a.p.ServiceAccounts.Authenticate(ctx, origin, bearerToken(c))
	if err != nil {
		return err
	}
	return run(models.WithShare(ctx, caller.Share()), c, caller)
}

// bearerToken returns the request's token, which is zero if it has none.
func bearerToken(c *fiber.Ctx) keys.Secret {
	scheme, token, _ := strings.Cut(c.Get(fiber.HeaderAuthorization), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return keys.Secret{}
	}
	return keys.SecretText(strings.Clone(strings.TrimSpace(token)))
}
