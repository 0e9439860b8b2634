package browser

import (
	"context"
	"io"

	"github.com/a-h/templ"
	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/ui"
)

// Protect tells the browser to run nothing that the Content-Security-Policy
// does not allow, and to cache no page.
func (r *Request) Protect(policy string) {
	r.http.Set(fiber.HeaderContentSecurityPolicy, policy)
	r.http.Set(fiber.HeaderXContentTypeOptions, "nosniff")
	r.http.Set(fiber.HeaderReferrerPolicy, "same-origin")
	r.http.Set(fiber.HeaderCacheControl, "no-store")
	if r.site.secure() {
		r.http.Set(fiber.HeaderStrictTransportSecurity, "max-age=31536000")
	}
}

// Redirect leads to another page.
func (r *Request) Redirect(to string) error {
	return r.http.Redirect(to, fiber.StatusSeeOther)
}

// Render writes a page to body. The caller fills in what only its site knows of
// the frame, and Render adds the rest.
func (r *Request) Render(
	ctx context.Context,
	frame ui.Frame,
	page templ.Component,
	body io.Writer,
) error {
	config := &r.site.Provider.Config
	frame.Provider = config.Name
	frame.Now = config.Now()
	frame.Query = r.Query()
	frame.CSRF = r.csrfToken()
	frame.Flash = r.takeFlash()
	r.http.Type("html", "utf-8")

	// A page which says that time ran out must still be drawn.
	ctx = context.WithoutCancel(ctx)
	return page.Render(ui.WithFrame(ctx, frame), body)
}

// LogFailure logs an error that is not the reader's doing, with the request's
// id and with attributes, which are pairs as in package slog.
func (r *Request) LogFailure(ctx context.Context, message string, err error, attributes ...any) {
	attributes = append(attributes, "request", r.Origin.RequestID, "cause", err.Error())
	r.site.Provider.Config.Logger.ErrorContext(ctx, message, attributes...)
}

// StatusOf returns the HTTP status of a page that shows an error of that kind.
func StatusOf(kind models.Kind) int {
	switch kind {
	case models.Invalid:
		return fiber.StatusUnprocessableEntity
	case models.Unauthenticated:
		return fiber.StatusUnauthorized
	case models.Forbidden:
		return fiber.StatusForbidden
	case models.NotFound:
		return fiber.StatusNotFound
	case models.Conflict:
		return fiber.StatusConflict
	case models.Throttled:
		return fiber.StatusTooManyRequests
	case models.Unavailable:
		return fiber.StatusServiceUnavailable
	default:
		return fiber.StatusInternalServerError
	}
}
