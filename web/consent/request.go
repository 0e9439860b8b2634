package consent

import (
	"context"
	"net/url"
	"strings"

	"github.com/a-h/templ"
	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/ui"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
	edge "github.com/gerbang-snap/gerbang/web/internal/request"
)

const (
	visitCookie = "gerbang_consumer"
	largestForm = 4 << 10
)

// request is one visit to one page.
type request struct {
	consent.Visitor

	ctx     context.Context
	http    *fiber.Ctx
	browser browser.Browser
	config  instance.Config
	query   url.Values
	typed   models.Form
}

func newRequest(
	ctx context.Context,
	http *fiber.Ctx,
	config instance.Config,
	origin models.Origin,
) *request {
	r := &request{http: http, browser: browser.Of(http, config.APIURL), config: config}
	r.query, _ = url.ParseQuery(
		string(http.Request().URI().QueryString()),
	) // a pair that cannot be read is left out
	r.Origin, r.Token = origin, keys.SecretText(r.browser.Cookie(visitCookie))
	r.Reading = r.browser.Language(models.Language(r.query.Get("lang")))
	r.ctx = locale.With(ctx, r.Reading)
	return r
}

func formOf(values url.Values) models.Form {
	form := models.Form{}
	for name := range values {
		form[name] = browser.Storable(values.Get(name))
	}
	return form
}

func (r *request) readForm() error {
	body, whole := edge.Body(r.http, largestForm)
	values, _ := url.ParseQuery(string(body))
	if !whole || !r.browser.SentFromOurPage(values.Get(ui.CSRFField)) {
		return models.Refuse(models.Forbidden, "error.consumer_form")
	}
	r.typed = formOf(values)
	return nil
}

func (r *request) secret(name string) keys.Secret { return keys.SecretText(r.typed[name]) }

// here is this page's address, built from its route so that it can lead nowhere else.
func (r *request) here() string {
	return strings.TrimSuffix(r.http.Route().Path+"?"+r.query.Encode(), "?")
}

// reload shows the step that an action has led to, with a message if there is one, unless the action failed.
func (r *request) reload(message string, err error) error {
	if err != nil {
		return err
	}
	if message != "" {
		r.browser.Flash(message)
	}
	return r.redirect(r.here())
}

func (r *request) redirect(to string) error {
	r.browser.Protect(r.policy())
	return r.http.Redirect(to, fiber.StatusSeeOther)
}

func (r *request) render(page templ.Component) error {
	frame := ui.Frame{
		Provider: r.config.Name,
		Now:      r.config.Now(),
		Path:     r.http.Route().Path,
		Query:    r.query,
		Here:     r.here(),
		CSRF:     r.browser.CSRFToken(),
		Flash:    r.browser.TakeFlash(),
	}
	r.browser.Protect(r.policy())
	r.http.Type("html", "utf-8").Response().ResetBody()
	return page.Render(ui.WithFrame(context.WithoutCancel(r.ctx), frame), r.http)
}

// policy allows no script at all. Browsers hold every redirect that follows a form to form-action, the partner's own too,
// so a page that ends at a partner allows each of its approved places.
func (r *request) policy() string {
	places := []string{"'self'"}
	for _, approved := range r.Errand.Partner.Dossier.Connection.RedirectURLs {
		if target, err := url.Parse(approved); err == nil && r.Errand.Linking() {
			places = append(places, sourceOf(target))
		}
	}
	return "default-src 'self'; script-src 'none'; object-src 'none'; base-uri 'none'; frame-ancestors 'none'; form-action " + strings.Join(
		places,
		" ",
	)
}

func sourceOf(target *url.URL) string {
	if target.Scheme != "https" && target.Scheme != "http" { // an app's own
		return target.Scheme + ":"
	}
	return target.Scheme + "://" + target.Host
}
