// Package console is the pages that staff, partners and auditors use. A handler parses, calls and renders; the rules are in models.
package console

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"runtime/debug"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
	edge "github.com/gerbang-snap/gerbang/web/internal/request"
)

// How long a request may take, and one that carries files or works through them.
const (
	deadline     = 20 * time.Second
	longDeadline = 15 * time.Minute
)

// The most requests that a node's console has under way at once, and that one address has. Each may hold a form.
const (
	MostUnderWay        = 128
	MostUnderWayOfAPeer = 32
)

// Console is one provider's pages.
type Console struct {
	*provider.Provider
	demo *Demo
	gate *edge.Gate[netip.Prefix]
}

// Mount adds the console to router, and returns it. Demo is nil for a real provider.
func Mount(router fiber.Router, p *provider.Provider, demo *Demo) *Console {
	c := &Console{p, demo, &edge.Gate[netip.Prefix]{Most: MostUnderWay, MostOfOne: MostUnderWayOfAPeer}}
	router.Get("/static/:version/*", browser.ServeStatic)
	if demo != nil {
		router.Post(paths.DemoSMSGateway, c.catchSMS)
	}
	for _, route := range c.routes() {
		router.Add(route.method, route.path, c.serve(route))
		if route.method == fiber.MethodGet && route.needs == nil { // for link checkers; a HEAD must not count as a download
			router.Head(route.path, c.serve(route))
		}
	}
	return c
}

// NotFound answers a request that no route has taken.
func (c *Console) NotFound(http *fiber.Ctx) error {
	return c.serve(route{method: fiber.MethodGet, handle: func(*request) error { return models.ErrNotFound }})(http)
}

type handler func(*request) error

func (c *Console) serve(route route) fiber.Handler {
	return func(http *fiber.Ctx) error {
		ctx, cancel, origin := edge.Begin(http, c.Config.TrustedProxies, cmp.Or(route.deadline, deadline))
		defer cancel()
		origin.Browser = browserOf(http.Get(fiber.HeaderUserAgent))
		r := &request{ctx: ctx, http: http, browser: browser.Of(http, c.Config.PublicURL), console: c, Actor: models.Actor{Origin: origin}}
		r.browser.Protect(policy)
		r.Actor.Reading = r.browser.Language("")
		r.ctx = models.WithShare(locale.With(ctx, r.Actor.Reading), models.Share{Edge: models.EdgeConsole})
		network := models.Network(origin.Address)
		if edge.Excess(http) != nil || c.gate.Enter(network) != nil {
			http.Set(fiber.HeaderRetryAfter, "1")
			return c.fail(r, errOverloaded)
		}
		defer c.gate.Leave(network)
		if err := c.handle(r, route); err != nil {
			return c.fail(r, err)
		}
		return nil
	}
}

// handle finds out who is asking and whether they may, and then runs the route.
func (c *Console) handle(r *request, route route) (err error) {
	defer recoverInto(&err)
	read := r.readForm
	if route.files {
		read = r.readUpToFiles
		defer r.drainFiles()
	}
	formErr := read() // first, since a slow sender can lose their access meanwhile
	r.Actor, err = c.Users.Resume(r.ctx, r.Actor.Origin, r.session())
	r.Actor.Reading = r.browser.Language(r.Actor.Language)
	r.ctx = models.WithShare(locale.With(r.ctx, r.Actor.Reading), models.Share{Edge: models.EdgeConsole, Caller: r.Actor.ID})
	if err := cmp.Or(err, formErr); err != nil {
		return err
	}
	if err := c.inspect(r, route); err != nil {
		return err
	}
	holdable := route.method == fiber.MethodPost && route.needs != nil && route.path != paths.SignOut
	if holdable && (r.sentFromAnOldPage() || r.sentFromOurPage() && !r.Actor.SignedIn()) {
		return r.Status(fiber.StatusUnauthorized).Render(views.Held(withoutSecrets(r.typed), route.files))
	}
	if route.method == fiber.MethodPost && !r.sentFromOurPage() {
		return errForged
	}
	switch partnerID := r.ID("partner"); {
	case route.needs == nil:
	case !r.Actor.SignedIn():
		return r.Redirect(signInFor(r))
	case partnerID != 0:
		err = r.Actor.RequireFor(*route.needs, partnerID)
	default:
		err = r.Actor.Require(*route.needs)
	}
	if err != nil {
		return err
	}
	return route.handle(r)
}

// recoverInto, when deferred, makes an error of a panic. The node also serves the API, so no page may end it.
func recoverInto(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
	}
}

func signInFor(r *request) string {
	if r.posted() || r.here() == paths.Home {
		return paths.SignIn
	}
	return paths.With(paths.SignIn, "next", r.here())
}

// failures gives each kind of error its status, and the title of its page.
var failures = map[models.Kind]struct {
	status int
	title  string
}{
	models.Internal:        {fiber.StatusInternalServerError, "title.internal"},
	models.Invalid:         {fiber.StatusUnprocessableEntity, "title.refused"},
	models.Unauthenticated: {fiber.StatusUnauthorized, "title.refused"},
	models.Forbidden:       {fiber.StatusForbidden, "title.forbidden"},
	models.NotFound:        {fiber.StatusNotFound, "title.not_found"},
	models.Conflict:        {fiber.StatusConflict, "title.refused"},
	models.Throttled:       {fiber.StatusTooManyRequests, "title.refused"},
	models.Unavailable:     {fiber.StatusServiceUnavailable, "title.internal"},
}

var (
	errOverloaded = models.Refuse(models.Throttled, "error.overloaded")
	errAway       = models.Refuse(models.Unavailable, "error.database_away")
)

func (c *Console) fail(r *request, err error) error {
	if errors.Is(err, models.ErrDatabaseAway) {
		err = errAway
	}
	if (errors.Is(err, errAway) || errors.Is(err, models.ErrFirewall)) && r.posted() && r.files.parts == nil && r.sentFromOurPage() {
		refusal, _ := errors.AsType[*models.Error](err)
		return r.Status(failures[refusal.Kind].status).Render(views.TurnedAway(refusal, withoutSecrets(r.typed)))
	}
	refusal, _ := errors.AsType[*models.Error](err)
	if models.KindOf(err) == models.Forbidden && r.Actor.SignedIn() && !errors.Is(err, errForged) {
		err = errors.Join(err, c.Audit.Witness(r.ctx, r.Actor, models.Event{
			Action: models.AccessRefused, PartnerID: r.Actor.Seats.Sole(), After: models.Facts{"path": r.http.Method() + " " + r.loggedPath()},
		}))
	}
	if models.KindOf(err) == models.Internal {
		// The route's pattern, not its path: a path can hold a one-time link.
		c.Config.Logger.ErrorContext(r.ctx, "page failed", "route", strings.Clone(r.http.Route().Path), "request", r.Actor.RequestID, "cause", err.Error())
		refusal = models.Refuse(models.Internal, "error.internal")
	}
	failure := failures[refusal.Kind]
	return r.Status(failure.status).Render(views.Failure(failure.title, refusal))
}
