package browser

import (
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/views/locale"
)

// The cookies that every page reads.
const (
	// VisitorCookie is what CSRF tokens are made from. It outlasts a session,
	// so that a held form can still be sent.
	VisitorCookie = "gerbang_visitor"

	// LanguageCookie holds the language that the reader has chosen.
	LanguageCookie = "gerbang_language"

	// PassCookie marks a browser that someone has signed in with before.
	PassCookie = "gerbang_browser"

	flashCookie = "gerbang_flash"
)

const secondsPerYear = 365 * 24 * 60 * 60

func (s *Site) secure() bool { return strings.HasPrefix(s.URL, "https:") }

// cookieName adds the prefix that stops another subdomain from planting the
// cookie. Browsers accept that prefix only over HTTPS.
func (s *Site) cookieName(name string) string {
	if s.secure() {
		return "__Host-" + name
	}
	return name
}

// Cookie returns a cookie's value.
func (r *Request) Cookie(name string) string {
	return strings.Clone(r.http.Cookies(r.site.cookieName(name)))
}

// SetCookie sets a cookie, or with no value removes it.
func (r *Request) SetCookie(name, value string) {
	cookie := &fiber.Cookie{
		Name:     r.site.cookieName(name),
		Value:    value,
		Path:     "/",
		HTTPOnly: true,
		Secure:   r.site.secure(),
		SameSite: fiber.CookieSameSiteLaxMode,
	}
	switch {
	case value == "":
		cookie.Expires = time.Unix(1, 0)
	case name == LanguageCookie, name == PassCookie:
		cookie.MaxAge = secondsPerYear
	}
	r.http.Cookie(cookie)
}

// Flash leaves a message for the next page.
func (r *Request) Flash(key string) { r.SetCookie(flashCookie, key) }

// takeFlash returns the message that the last action left. The cookie holds
// only the message's key, so it cannot put words of its own on a page.
func (r *Request) takeFlash() string {
	key := r.Cookie(flashCookie)
	if key != "" {
		r.SetCookie(flashCookie, "")
	}
	if !strings.HasPrefix(key, "done.") || !locale.Has(key) {
		return ""
	}
	return key
}
