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
const policy = "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"

const sessionCookie = "gerbang_session"

func (r *request) session() keys.Secret { return keys.SecretText(r.browser.Cookie(sessionCookie)) }

func (r *request) browserPass() keys.Secret {
	return keys.SecretText(r.browser.Cookie(browser.PassCookie))
}

// keepSession gives the browser a new session, and the pass by which it is known at the next sign-in.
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

func (r *request) sentFromOurPage() bool { return r.browser.SentFromOurPage(r.typed[ui.CSRFField]) }

// sentFromAnOldPage reports whether the browser vouches for a form whose token is out of date, as after signing out in another tab.
// Such a form is not acted on, but may be shown back to its sender.
func (r *request) sentFromAnOldPage() bool {
	return !r.sentFromOurPage() && r.http.Get(fiber.HeaderOrigin) != "" &&
		!r.browser.SentFromElsewhere()
}

// browserOf names a browser and its system, well enough for a person to tell their own sessions apart.
func browserOf(userAgent string) string {
	first := func(marksAndNames ...string) string {
		for i := 0; i < len(marksAndNames); i += 2 {
			if strings.Contains(userAgent, marksAndNames[i]) {
				return marksAndNames[i+1]
			}
		}
		return "?"
	}
	return first(
		"Edg",
		"Edge",
		"Firefox",
		"Firefox",
		"Chrome",
		"Chrome",
		"Safari",
		"Safari",
	) + " · " +
		first(
			"Android",
			"Android",
			"iPhone",
			"iOS",
			"iPad",
			"iOS",
			"Windows",
			"Windows",
			"Mac OS",
			"macOS",
			"Linux",
			"Linux",
		)
}
