package console

import (
	"context"
	"net/url"
	"strconv"
	"strings"

	"github.com/a-h/templ"
	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
)

// request is one visit to one page.
type request struct {
	Actor models.Actor

	ctx     context.Context
	http    *fiber.Ctx
	browser *browser.Request
	console *Console
	route   route
	usage   models.Usage
	typed   models.Form // the body of a POST, or else the query
	problem error       // why the form is being shown again
	files   upload      // what follows typed, on a route that takes files

	allowance allowance
}

// ID returns a number in the path, or zero.
func (r *request) ID(name string) int64 {
	id, _ := strconv.ParseInt(r.http.Params(name), 10, 64)
	return id
}

// Param returns a text in the path.
func (r *request) Param(name string) string {
	return browser.Storable(r.http.Params(name))
}

// Token returns the secret in the path of a one-time link.
func (r *request) Token() keys.Secret { return keys.SecretText(r.Param("token")) }

// Secret returns a password that was typed.
func (r *request) Secret(name string) keys.Secret {
	return keys.SecretText(r.typed[name])
}

// Form returns what a form should hold: what was typed if it is being shown
// again, and otherwise initial.
func (r *request) Form(initial models.Form) ui.Form {
	if !r.posted() {
		return ui.Form{Values: initial}
	}
	return ui.Form{Values: withoutPrivateKeys(r.typed), Err: r.problem}
}

// Filters returns the form above a list, given the error from listing. It
// returns that error if the reader cannot mend it.
func (r *request) Filters(listErr error) (ui.Form, error) {
	if listErr == nil {
		return ui.Form{Values: r.typed}, nil
	}
	if models.KindOf(listErr) != models.Invalid {
		return ui.Form{}, listErr
	}
	r.Status(fiber.StatusUnprocessableEntity)
	return ui.Form{Values: r.typed, Err: listErr}, nil
}

// Retry shows a form again, with what was typed and what is wrong with it, if
// the reader can mend that.
func (r *request) Retry(err error, show handler) error {
	kind := models.KindOf(err)
	if kind == models.Internal || kind == models.Forbidden || kind == models.NotFound {
		return err
	}
	r.problem = err
	return show(r.Status(browser.StatusOf(kind)))
}

// Done leads to a page that says, once, what has been done.
func (r *request) Done(message, path string) error {
	r.browser.Flash(message)
	return r.Redirect(path)
}

// Proposed leads to the change that has just been proposed, or back to the form
// that did not make one.
func (r *request) Proposed(changeID int64, err error, show handler) error {
	if err != nil {
		return r.Retry(err, show)
	}
	return r.Done("done.proposed", paths.Change(changeID))
}

// Redirect leads to another page.
func (r *request) Redirect(path string) error { return r.browser.Redirect(path) }

// Status sets the status of the answer.
func (r *request) Status(status int) *request {
	r.http.Status(status)
	return r
}

// Render answers with a page.
func (r *request) Render(page templ.Component) error {
	frame := ui.Frame{
		Actor: r.Actor,
		Demo:  r.console.demo != nil,
		Path:  r.http.Path(),
		Here:  r.here(),
		Usage: r.usage,
	}
	if r.Actor.SignedIn() {
		// A page without the count is better than no page.
		frame.Waiting, _ = r.console.Approvals.CountWaiting(r.ctx, r.Actor)
	}
	if own := r.Actor.Seats.Sole(); own != 0 {
		frame.Own, _ = r.console.Partners.Get(r.ctx, r.Actor, own) // and so is a shorter menu
	}

	// Fasthttp's own buffer would stay as large as its largest page for as long
	// as the connection lasts.
	html := r.newPageBuffer()
	seen := ui.UnmaskedRecords{}
	ctx := ui.WithUnmaskedRecords(r.ctx, seen)
	if err := r.browser.Render(ctx, frame, page, html); err != nil {
		return err
	}
	r.http.Response().SetBodyRaw(html.content)
	return r.recordSightings(seen)
}

// Download answers with a file that is saved, never shown.
func (r *request) Download(name string, content []byte) error {
	if err := r.newAnswerBuffer().reserve(cap(content)); err != nil {
		return err
	}
	r.http.Attachment(name)
	r.http.Set(fiber.HeaderContentType, fiber.MIMEOctetStream)
	return r.http.Send(content)
}

func (r *request) posted() bool { return r.browser.Posted() }

// here is the page that the reader is on. After a POST, that is the one that
// held the form.
func (r *request) here() string {
	if !r.posted() {
		return local(r.http.OriginalURL())
	}
	referer, err := url.Parse(r.http.Get(fiber.HeaderReferer))
	if err != nil {
		return paths.Home
	}
	return local(referer.RequestURI())
}

// local returns path if it can only lead to this site, and otherwise the home page.
func local(path string) string {
	if !strings.HasPrefix(path, "/") || strings.HasPrefix(path, "//") {
		return paths.Home
	}
	// Browsers drop control characters, and read a backslash as a slash.
	isUnsafe := func(r rune) bool { return r <= ' ' || r == '\\' }
	if strings.ContainsFunc(path, isUnsafe) {
		return paths.Home
	}
	return path
}

// showForm renders a form that starts blank, about the thing that find returns.
func showForm[T any](
	r *request,
	find func(*request) (T, error),
	view func(T, ui.Form) templ.Component,
) error {
	subject, err := find(r)
	if err != nil {
		return err
	}
	return r.Render(view(subject, r.Form(nil)))
}
