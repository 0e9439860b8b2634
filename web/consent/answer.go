package consent

import (
	"net/url"
	"strings"

	"github.com/a-h/templ"

	"github.com/gerbang-snap/gerbang/views/ui"
)

// basePolicy allows no script at all.
const basePolicy = "default-src 'self'; script-src 'none'; object-src 'none'; " +
	"base-uri 'none'; frame-ancestors 'none'; form-action 'self'"

// here is this page's address, built from its route so that it can lead nowhere
// else.
func (r *request) here() string {
	return strings.TrimSuffix(r.http.Route().Path+"?"+r.query.Encode(), "?")
}

// reload shows the step that an action has led to.
func (r *request) reload() error { return r.redirect(r.here()) }

func (r *request) redirect(to string) error {
	r.browser.Protect(r.policy())
	return r.browser.Redirect(to)
}

func (r *request) render(page templ.Component) error {
	frame := ui.Frame{Prefix: r.prefix, Path: r.http.Route().Path, Here: r.here()}
	r.browser.Protect(r.policy())
	r.http.Response().ResetBody()
	return r.browser.Render(r.ctx, frame, page, r.http)
}

// policy returns the page's Content-Security-Policy. Browsers hold every
// redirect that follows a form to form-action, even the partner's own, so a
// page that ends at a partner allows each of its approved addresses.
func (r *request) policy() string {
	if !r.Request.Linking() {
		return basePolicy
	}
	parts := []string{basePolicy}
	for _, approved := range r.Request.Partner.Dossier.Connection.RedirectURLs {
		target, err := url.Parse(approved)
		if err != nil {
			continue
		}
		parts = append(parts, sourceOf(target))
	}
	return strings.Join(parts, " ")
}

// sourceOf writes an address as a source in a Content-Security-Policy.
func sourceOf(target *url.URL) string {
	if target.Scheme != "https" && target.Scheme != "http" { // an app's own scheme
		return target.Scheme + ":"
	}
	return target.Scheme + "://" + target.Host
}
