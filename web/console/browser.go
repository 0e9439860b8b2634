package console

import (
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/ui"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
)

// policy lets a page run nothing that is not ours.
const policy = "default-src 'self'; img-src 'self' data:; object-src 'none'; " +
	"base-uri 'none'; form-action 'self'; frame-ancestors 'none'"

const sessionCookie = "gerbang_session"

func (r *request) session() keys.Secret {
	return keys.SecretText(r.browser.Cookie(sessionCookie))
}

func (r *request) browserPass() keys.Secret {
	return keys.SecretText(r.browser.Cookie(browser.PassCookie))
}

// keepSession gives the browser a new session, and the pass by which it is
// known at the next sign-in.
func (r *request) keepSession(session keys.Secret) error {
	pass, err := r.console.Users.RememberBrowser(r.ctx, r.Actor.Origin, session, r.browserPass())
	if err != nil {
		return err
	}
	r.browser.SetCookie(sessionCookie, session.RevealText())
	r.browser.SetCookie(browser.PassCookie, pass.RevealText())
	return nil
}

var errForged = models.Refuse(models.Forbidden, "error.csrf")

func (r *request) sentFromOurPage() bool {
	return r.browser.SentFromOurPage(r.typed[ui.CSRFField])
}

// sentFromAnOldPage reports whether the browser says that a form was on our
// site, although its token is out of date, as after signing out in another tab.
// Such a form is not acted on, but may be shown back to its sender.
func (r *request) sentFromAnOldPage() bool {
	if r.sentFromOurPage() {
		return false
	}
	return r.http.Get(fiber.HeaderOrigin) != "" && !r.browser.SentFromElsewhere()
}

// browserOf names a browser and its system, well enough for a person to tell
// their own sessions apart.
func browserOf(userAgent string) string {
	name := firstProduct(userAgent, browserProducts)
	system := firstProduct(userAgent, systemProducts)
	return name + " · " + system
}

// product is a browser or a system, and the token that marks it in a User-Agent.
type product struct{ token, name string }

// The order matters: Edge also says that it is Chrome, and Chrome that it is
// Safari.
var (
	browserProducts = []product{
		{token: "Edg", name: "Edge"},
		{token: "Firefox", name: "Firefox"},
		{token: "Chrome", name: "Chrome"},
		{token: "Safari", name: "Safari"},
	}
	systemProducts = []product{
		{token: "Android", name: "Android"},
		{token: "iPhone", name: "iOS"},
		{token: "iPad", name: "iOS"},
		{token: "Windows", name: "Windows"},
		{token: "Mac OS", name: "macOS"},
		{token: "Linux", name: "Linux"},
	}
)

func firstProduct(userAgent string, products []product) string {
	for _, p := range products {
		if strings.Contains(userAgent, p.token) {
			return p.name
		}
	}
	return "?"
}
