package console

import (
	"errors"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
)

var (
	errOverloaded = models.Refuse(models.Throttled, "error.overloaded")
	errAway       = models.Refuse(models.Unavailable, "error.database_away")
)

// Fail answers with a page about err.
func (r *request) Fail(err error) error {
	if errors.Is(err, models.ErrDatabaseAway) {
		err = errAway
	}
	if errors.Is(err, errOverloaded) || errors.Is(err, models.ErrNoRoom) {
		r.http.Set(fiber.HeaderRetryAfter, "1")
	}
	if r.canReturnForm(err) {
		err = r.returnForm(err)
		if !errors.Is(err, models.ErrNoRoom) {
			return err
		}
		// The form does not fit in the quota, but a page without it does.
	}

	refusal, _ := errors.AsType[*models.Error](err)
	denied := models.KindOf(err) == models.Forbidden && !errors.Is(err, errForged)
	if denied && r.Actor.SignedIn() {
		// The log needs both errors if the refusal cannot be audited.
		err = errors.Join(err, r.auditRefusal())
	}
	if models.KindOf(err) == models.Internal {
		// The log gets the route's pattern: a path can hold a one-time link.
		pattern := strings.Clone(r.http.Route().Path)
		r.browser.LogFailure(r.ctx, "page failed", err, "route", pattern)
		refusal = models.Refuse(models.Internal, "error.internal")
	}
	page := views.Failure(failureTitle(refusal.Kind), refusal)
	return r.Status(browser.StatusOf(refusal.Kind)).Render(page)
}

// canReturnForm reports whether err stopped a form before its handler could
// show it again, and the form can be given back to its sender.
func (r *request) canReturnForm(err error) bool {
	turnedAway := errors.Is(err, errAway) ||
		errors.Is(err, errOverloaded) ||
		errors.Is(err, models.ErrFirewall)
	hasFiles := r.files.parts != nil
	return turnedAway && r.posted() && !hasFiles && r.sentFromOurPage()
}

func (r *request) returnForm(err error) error {
	refusal, _ := errors.AsType[*models.Error](err)
	page := views.TurnedAway(refusal, withoutSecrets(r.typed))
	return r.Status(browser.StatusOf(refusal.Kind)).Render(page)
}

func (r *request) auditRefusal() error {
	return r.console.Audit.RecordAccess(r.ctx, r.Actor, models.Event{
		Action:    actionAccessRefused,
		PartnerID: r.Actor.Seats.Sole(),
		After:     models.Facts{"path": r.http.Method() + " " + r.loggedPath()},
	})
}

func failureTitle(kind models.Kind) string {
	switch kind {
	case models.Internal, models.Unavailable:
		return "title.internal"
	case models.Forbidden:
		return "title.forbidden"
	case models.NotFound:
		return "title.not_found"
	default:
		return "title.refused"
	}
}
