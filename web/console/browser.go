package console

import (
	"crypto/subtle"
	"encoding/hex"
	"net/url"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/ui"
)

// protect tells the browser to run nothing that is not ours, and to keep no page.
func (r *request) protect() {
	r.http.Set(fiber.HeaderContentSecurityPolicy,
		"default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'")
	r.http.Set(fiber.HeaderXContentTypeOptions, "nosniff")
	r.http.Set(fiber.HeaderReferrerPolicy, "same-origin")
	r.http.Set(fiber.HeaderCacheControl, "no-store")
	if r.secure() {
		r.http.Set(fiber.HeaderStrictTransportSecurity, "max-age=31536000")
	}
}

func (r *request) secure() bool { return strings.HasPrefix(r.console.Config.PublicURL, "https:") }

const (
	sessionCookie  = "gerbang_session"
	visitorCookie  = "gerbang_visitor" // what CSRF tokens are made from; it outlasts a session, so a held form can still be sent
	languageCookie = "gerbang_language"
	flashCookie    = "gerbang_flash"
)

// cookieName has the prefix that stops another subdomain from planting the cookie. Browsers take it only over HTTPS.
func (r *request) cookieName(name string) string {
	if r.secure() {
		return "__Host-" + name
	}
	return name
}

func (r *request) cookie(name string) string {
	return strings.Clone(r.http.Cookies(r.cookieName(name)))
}

// setCookie sets a cookie, or with no value removes it.
func (r *request) setCookie(name, value string) {
	cookie := &fiber.Cookie{Name: r.cookieName(name), Value: value, Path: "/", HTTPOnly: true, Secure: r.secure(), SameSite: fiber.CookieSameSiteLaxMode}
	switch {
	case value == "":
		cookie.Expires = time.Unix(1, 0)
	case name == languageCookie:
		cookie.MaxAge = 365 * 24 * 60 * 60
	}
	r.http.Cookie(cookie)
}

func (r *request) session() keys.Secret { return keys.SecretText(r.cookie(sessionCookie)) }

// takeFlash returns the message that the last action left. The cookie holds only its key, so it cannot put words on a page.
func (r *request) takeFlash() string {
	key := r.cookie(flashCookie)
	if key != "" {
		r.setCookie(flashCookie, "")
	}
	if !strings.HasPrefix(key, "done.") || !locale.Has(key) {
		return ""
	}
	return key
}

var errForged = models.Refuse(models.Forbidden, "error.csrf")

func (r *request) csrfToken() string {
	visitor := r.cookie(visitorCookie)
	if visitor == "" {
		visitor = keys.RandomToken().RevealText()
		r.setCookie(visitorCookie, visitor)
	}
	return hex.EncodeToString(keys.MAC(keys.SecretText(visitor), []byte("csrf")))
}

// sentFromOurPage takes two proofs: the token that only our pages hold, and the browser's own word on where the form was.
func (r *request) sentFromOurPage() bool {
	hasToken := r.cookie(visitorCookie) != "" && subtle.ConstantTimeCompare([]byte(r.typed[ui.CSRFField]), []byte(r.csrfToken())) == 1
	return hasToken && !r.sentFromElsewhere()
}

func (r *request) sentFromElsewhere() bool {
	if site := r.http.Get("Sec-Fetch-Site"); site != "" && site != "same-origin" && site != "none" {
		return true
	}
	origin := r.http.Get(fiber.HeaderOrigin)
	parsed, err := url.Parse(origin)
	return origin != "" && origin != r.console.Config.PublicURL && (err != nil || parsed.Host != string(r.http.Request().Host()))
}

// sentFromAnOldPage reports whether the browser vouches for a form whose token is out of date, as after signing out in another tab.
// Such a form is not acted on, but may be shown back to its sender.
func (r *request) sentFromAnOldPage() bool {
	return !r.sentFromOurPage() && r.http.Get(fiber.HeaderOrigin) != "" && !r.sentFromElsewhere()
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
	return first("Edg", "Edge", "Firefox", "Firefox", "Chrome", "Chrome", "Safari", "Safari") + " · " +
		first("Android", "Android", "iPhone", "iOS", "iPad", "iOS", "Windows", "Windows", "Mac OS", "macOS", "Linux", "Linux")
}
