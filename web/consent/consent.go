// Package consent is the pages on which a consumer links their wallet to a partner, and ends such links.
//
// An errand stays in the address, and is checked anew on each request. How far its visit has come decides which page that address shows.
package consent

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"runtime/debug"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/firewall"
	"github.com/gerbang-snap/gerbang/models/platform/quota"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/static"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
	edge "github.com/gerbang-snap/gerbang/web/internal/request"
)

const deadline = 20 * time.Second

type pages struct {
	*instance.Instance
	gate *quota.Gate[netip.Prefix]
}

type errandReader func(context.Context, models.Form) (models.LinkRequest, error)

// Mount adds service 10, the page of a consumer's links, and the files that they need.
func Mount(router fiber.Router, p *instance.Instance) {
	consumers := pages{p, &quota.Gate[netip.Prefix]{Max: 512, MaxPerCaller: 64}}
	add := func(path string, read errandReader) {
		router.Get(path, consumers.serve(read))
		router.Post(path, consumers.serve(read))
	}
	for _, path := range snap.Routes(models.ServiceAuthCode) {
		add(path, consumers.readLinking)
	}
	add(paths.OwnLinks, consumers.readReviewing)
	router.Get(static.Prefix+"/*", browser.ServeStatic)
}

func (p pages) serve(read errandReader) fiber.Handler {
	return func(http *fiber.Ctx) error {
		ctx, cancel, origin := edge.Begin(http, p.Config.TrustedProxies, deadline)
		defer cancel()
		r := newRequest(
			models.WithShare(ctx, models.Share{Edge: models.EdgeConsole}),
			http,
			p.Config,
			origin,
		)
		if err := p.handle(r, read); err != nil {
			return p.fail(r, err)
		}
		return nil
	}
}

func (p pages) readLinking(ctx context.Context, query models.Form) (models.LinkRequest, error) {
	return p.Consents.Linking(ctx, forms.Link(query))
}

func (p pages) readReviewing(ctx context.Context, query models.Form) (models.LinkRequest, error) {
	return p.Consents.Reviewing(ctx, query["partnerId"])
}

func (p pages) handle(r *request, read errandReader) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	network := models.Network(r.Address)
	if err := edge.Excess(r.http); err != nil {
		return err
	}
	if err := p.gate.Enter(network); err != nil {
		return err
	}
	defer p.gate.Leave(network)
	if p.Firewall.On() { // its forms hold only digits
		inspected := firewall.Request{
			Origin:  r.Origin,
			Method:  r.http.Method(),
			Target:  strings.Clone(r.http.OriginalURL()),
			Route:   r.http.Route().Path,
			Headers: edge.Headers(r.http),
		}
		if err := p.Firewall.Inspect(inspected); err != nil {
			return err
		}
	}
	if r.Errand, err = read(r.ctx, formOf(r.query)); err != nil {
		return err
	}
	if r.Errand.Linking() && r.Errand.Mode() == models.Live { // a consumer may still end a link
		if err := p.Restores.RequireOpen(r.ctx); err != nil {
			return err
		}
	}
	if r.http.Method() != fiber.MethodPost {
		return p.show(r, nil)
	}
	if err = r.readForm(); err == nil {
		err = p.act(r)
	}
	if kind := models.KindOf(err); err != nil && kind != models.Internal {
		r.http.Status(statuses[kind])
		return p.show(r, err)
	}
	return err
}

var statuses = map[models.Kind]int{
	models.Invalid:     fiber.StatusUnprocessableEntity,
	models.Forbidden:   fiber.StatusForbidden,
	models.NotFound:    fiber.StatusNotFound,
	models.Conflict:    fiber.StatusConflict,
	models.Throttled:   fiber.StatusTooManyRequests,
	models.Unavailable: fiber.StatusServiceUnavailable,
}

// fail answers with a page that leads nowhere, since what is wrong may be where it would lead.
func (p pages) fail(r *request, err error) error {
	refusal, _ := errors.AsType[*models.Error](err)
	r.http.Status(fiber.StatusBadRequest)
	if errors.Is(err, models.ErrOverloaded) || errors.Is(err, models.ErrRestored) ||
		errors.Is(err, models.ErrDatabaseAway) {
		r.http.Status(fiber.StatusServiceUnavailable)
		refusal = nil
	} else if models.KindOf(
		err,
	) != models.Invalid {
		p.Config.Logger.ErrorContext(
			r.ctx,
			"a consumer's page failed",
			"request",
			r.RequestID,
			"cause",
			err.Error(),
		)
		r.http.Status(fiber.StatusInternalServerError)
		refusal = nil
	}
	return r.render(views.ErrandFailed(refusal, r.RequestID))
}
