// Package console is the pages that staff, partners and auditors use. A handler parses, calls and renders; the rules are in models.
package console

import (
	"cmp"
	"errors"
	"fmt"
	"runtime/debug"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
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

// Console is one provider's pages.
type Console struct {
	*instance.Instance
	demo   *Demo
	quotas quotas
}

// Mount adds the console to router, and returns it. Demo is nil for a real provider.
func Mount(router fiber.Router, p *instance.Instance, demo *Demo) *Console {
	c := &Console{p, demo, newQuotas()}
	router.Get("/static/:version/*", browser.ServeStatic)
	if demo != nil {
		router.Post(paths.DemoSMSGateway, c.catchSMS)
	}
	for _, route := range c.routes() {
		router.Add(route.method, route.path, c.serve(route))
		if route.method == fiber.MethodGet &&
			route.needs == nil { // for link checkers; a HEAD must not count as a download
			router.Head(route.path, c.serve(route))
		}
	}
	return c
}

// NotFound answers a request that no route has taken.
func (c *Console) NotFound(http *fiber.Ctx) error {
	return c.serve(
		route{method: fiber.MethodGet, handle: func(*request) error { return models.ErrNotFound }},
	)(
		http,
	)
}

type handler func(*request) error

func (c *Console) serve(route route) fiber.Handler {
	return func(http *fiber.Ctx) error {
		ctx, cancel, origin := edge.Begin(
			http,
			c.Config.TrustedProxies,
			cmp.Or(route.deadline, deadline),
		)
		defer cancel()
		origin.Browser = browserOf(http.Get(fiber.HeaderUserAgent))
		r := &request{
			ctx:     ctx,
			http:    http,
			browser: browser.Of(http, c.Config.PublicURL),
			console: c,
			Actor:   models.Actor{Origin: origin},
		}
		r.browser.Protect(policy)
		r.Actor.Reading = r.browser.Language("")
		r.ctx = models.WithShare(
			locale.With(ctx, r.Actor.Reading),
			models.Share{Edge: models.EdgeConsole},
		)
		r.allowance = c.quotas.allow(r.Actor, 0) // a visitor's, until admit knows better
		err := c.admit(r, route)
		if err != nil {
			err = c.fail(r, err)
		}
		http.Locals(answerLeaseKey{}, r.allowance.answer)
		_ = r.allowance.work.Close() // it never fails
		return err
	}
}

// admit finds out who is asking, reads their form, and handles the request within their quota.
// A request takes its place only once its form has arrived, so that slow senders keep nobody out.
func (c *Console) admit(r *request, route route) (err error) {
	defer recoverInto(&err)
	if edge.Excess(r.http) != nil {
		return errOverloaded
	}
	sessionErr := r.resumeSession()
	r.allowance = c.quotas.allow(r.Actor, cmp.Or(route.deadline, deadline))
	r.ctx = models.WithReserver(r.ctx, r.allowance.work.Reserve)

	read := r.readForm
	if route.files {
		read = r.readUpToFiles
		defer r.drainFiles()
	}
	waitsForSender := r.formSize() > smallForm
	formErr := read() // even if the database is away, so that what was typed can be given back
	if waitsForSender && r.Actor.SignedIn() {
		sessionErr = r.resumeSession() // a slow sender can lose their access meanwhile
	}
	if err := cmp.Or(sessionErr, formErr); err != nil {
		return err
	}

	if r.allowance.requests.Enter(r.allowance.caller) != nil {
		return errOverloaded
	}
	defer r.allowance.requests.Leave(r.allowance.caller)
	return c.handle(r, route)
}

// resumeSession fills in the actor, and their language and share of the database.
func (r *request) resumeSession() error {
	actor, err := r.console.Users.Resume(r.ctx, r.Actor.Origin, r.session())
	actor.Reading = r.browser.Language(actor.Language)
	r.Actor = actor
	share := models.Share{Edge: models.EdgeConsole, Caller: actor.ID}
	r.ctx = models.WithShare(locale.With(r.ctx, actor.Reading), share)
	return err
}

// handle finds out whether the actor may, and then runs the route.
func (c *Console) handle(r *request, route route) (err error) {
	if err := c.inspect(r, route); err != nil {
		return err
	}
	holdable := route.method == fiber.MethodPost && route.needs != nil &&
		route.path != paths.SignOut
	if holdable && (r.sentFromAnOldPage() || r.sentFromOurPage() && !r.Actor.SignedIn()) {
		return r.Status(fiber.StatusUnauthorized).
			Render(views.Held(withoutSecrets(r.typed), route.files))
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
	if !r.posted() {
		return r.whileConnected(func() error { return route.handle(r) })
	}
	turn := r.allowance.passwords.Lease(r.allowance.caller, deadline/2)
	defer turn.Close()
	if err := r.awaitPasswordTurn(turn); err != nil {
		return err
	}
	return route.handle(
		r,
	) // a command that was sent whole is carried out, even if its sender leaves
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
	if errors.Is(err, errOverloaded) || errors.Is(err, models.ErrNoRoom) {
		r.http.Set(fiber.HeaderRetryAfter, "1")
	}
	turnedAway := errors.Is(err, errAway) || errors.Is(err, errOverloaded) ||
		errors.Is(err, models.ErrFirewall)
	if turnedAway && r.posted() && r.files.parts == nil && r.sentFromOurPage() {
		refusal, _ := errors.AsType[*models.Error](err)
		err = r.Status(failures[refusal.Kind].status).
			Render(views.TurnedAway(refusal, withoutSecrets(r.typed)))
		if !errors.Is(err, models.ErrNoRoom) {
			return err
		}
	}
	refusal, _ := errors.AsType[*models.Error](err)
	if models.KindOf(err) == models.Forbidden && r.Actor.SignedIn() && !errors.Is(err, errForged) {
		err = errors.Join(err, c.Audit.RecordAccess(r.ctx, r.Actor, models.Event{
			Action:    actionAccessRefused,
			PartnerID: r.Actor.Seats.Sole(),
			After:     models.Facts{"path": r.http.Method() + " " + r.loggedPath()},
		}))
	}
	if models.KindOf(err) == models.Internal {
		// The route's pattern, not its path: a path can hold a one-time link.
		c.Config.Logger.ErrorContext(
			r.ctx,
			"page failed",
			"route",
			strings.Clone(r.http.Route().Path),
			"request",
			r.Actor.RequestID,
			"cause",
			err.Error(),
		)
		refusal = models.Refuse(models.Internal, "error.internal")
	}
	failure := failures[refusal.Kind]
	return r.Status(failure.status).Render(views.Failure(failure.title, refusal))
}
