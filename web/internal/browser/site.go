// Package browser is the pipeline that every request for a page goes through,
// in the console and on the consumers' pages alike.
//
// Site.Serve gives a request its origin and its timeout, applies the limit on
// connections, and turns a panic or an error into a page. Between those, a
// Handler takes the steps that Request offers: headers, language, reading the
// form, the firewall, the CSRF check and rendering.
package browser

import (
	"context"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/web/internal/request"
)

// Site is a set of pages that browsers reach at one address.
type Site struct {
	Provider *instance.Instance
	URL      string

	// Overloaded is the refusal for a connection that is over the limit.
	Overloaded error
}

// Handler is a site's own part in answering one request.
type Handler interface {
	// Handle answers the request, or returns why it cannot.
	Handle() error

	// Fail answers with a page about err.
	Fail(err error) error
}

// Serve answers one request, with the Handler that begin makes for it.
func (s *Site) Serve(
	http *fiber.Ctx,
	timeout time.Duration,
	begin func(context.Context, *Request) Handler,
) error {
	proxies := s.Provider.Config.TrustedProxies
	ctx, cancel, origin := request.Begin(http, proxies, timeout)
	defer cancel()
	ctx = models.WithShare(ctx, models.Share{Edge: models.EdgeConsole})

	handler := begin(ctx, &Request{Origin: origin, site: s, http: http})
	if err := s.handle(http, handler); err != nil {
		return handler.Fail(err)
	}
	return nil
}

func (s *Site) handle(http *fiber.Ctx, handler Handler) (err error) {
	defer RecoverInto(&err)
	if request.Excess(http) != nil {
		return s.Overloaded
	}
	return handler.Handle()
}

// RecoverInto turns a panic into an error, when it is deferred. The node also serves
// the API, so no page may end the process.
func RecoverInto(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
	}
}
