// Package browser is what the console's pages and the consumers' share: cookies, headers, the defence against forged forms, and static files.
package browser

import (
	"crypto/subtle"
	"encoding/hex"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/static"
	"github.com/gerbang-snap/gerbang/views/locale"
)

// The cookies that every page reads.
const (
	VisitorCookie  = "gerbang_visitor" // what CSRF tokens are made from; it outlasts a session, so a held form can still be sent
	LanguageCookie = "gerbang_language"
	PassCookie     = "gerbang_browser" // tells a browser that someone has signed in with from a stranger's

	flashCookie = "gerbang_flash"
)

// Browser is the sender of one request.
type Browser struct {
	http      *fiber.Ctx
	publicURL string
}

// Of returns the browser that has made a request of the provider at publicURL.
func Of(http *fiber.Ctx, publicURL string) Browser { return Browser{http, publicURL} }

// Protect tells the browser to run nothing that the policy does not allow, and to keep no page.
func (b Browser) Protect(policy string) {
	b.http.Set(fiber.HeaderContentSecurityPolicy, policy)
	b.http.Set(fiber.HeaderXContentTypeOptions, "nosniff")
	b.http.Set(fiber.HeaderReferrerPolicy, "same-origin")
	b.http.Set(fiber.HeaderCacheControl, "no-store")
	if b.secure() {
		b.http.Set(fiber.HeaderStrictTransportSecurity, "max-age=31536000")
	}
}

func (b Browser) secure() bool { return strings.HasPrefix(b.publicURL, "https:") }

// cookieName has the prefix that stops another subdomain from planting the cookie. Browsers take it only over HTTPS.
func (b Browser) cookieName(name string) string {
	if b.secure() {
		return "__Host-" + name
	}
	return name
}

// Cookie returns a cookie's value.
func (b Browser) Cookie(
	name string,
) string {
	return strings.Clone(b.http.Cookies(b.cookieName(name)))
}

// SetCookie sets a cookie, or with no value removes it.
func (b Browser) SetCookie(name, value string) {
	cookie := &fiber.Cookie{
		Name:     b.cookieName(name),
		Value:    value,
		Path:     "/",
		HTTPOnly: true,
		Secure:   b.secure(),
		SameSite: fiber.CookieSameSiteLaxMode,
	}
	switch {
	case value == "":
		cookie.Expires = time.Unix(1, 0)
	case name == LanguageCookie, name == PassCookie:
		cookie.MaxAge = 365 * 24 * 60 * 60
	}
	b.http.Cookie(cookie)
}

// Flash leaves a message for the next page.
func (b Browser) Flash(key string) { b.SetCookie(flashCookie, key) }

// TakeFlash returns the message that the last action left. The cookie holds only its key, so it cannot put words on a page.
func (b Browser) TakeFlash() string {
	key := b.Cookie(flashCookie)
	if key != "" {
		b.SetCookie(flashCookie, "")
	}
	if !strings.HasPrefix(key, "done.") || !locale.Has(key) {
		return ""
	}
	return key
}

// Language returns preferred if that is one of Gerbang's, and otherwise the browser's own.
func (b Browser) Language(preferred models.Language) models.Language {
	for _, chosen := range []models.Language{preferred, models.Language(b.Cookie(LanguageCookie))} {
		if slices.Contains(models.Languages, chosen) {
			return chosen
		}
	}
	return locale.Negotiate(b.http.Get(fiber.HeaderAcceptLanguage))
}

// CSRFToken returns what the browser's forms must carry.
func (b Browser) CSRFToken() string {
	visitor := b.Cookie(VisitorCookie)
	if visitor == "" {
		visitor = keys.RandomToken().RevealText()
		b.SetCookie(VisitorCookie, visitor)
	}
	return hex.EncodeToString(keys.MAC(keys.SecretText(visitor), []byte("csrf")))
}

// SentFromOurPage takes two proofs: the token that only our pages hold, and the browser's own word on where the form was.
func (b Browser) SentFromOurPage(token string) bool {
	hasToken := b.Cookie(VisitorCookie) != "" &&
		subtle.ConstantTimeCompare([]byte(token), []byte(b.CSRFToken())) == 1
	return hasToken && !b.SentFromElsewhere()
}

// SentFromElsewhere reports whether the browser says that the form was on another site.
func (b Browser) SentFromElsewhere() bool {
	if site := b.http.Get("Sec-Fetch-Site"); site != "" && site != "same-origin" && site != "none" {
		return true
	}
	origin := b.http.Get(fiber.HeaderOrigin)
	parsed, err := url.Parse(origin)
	return origin != "" && origin != b.publicURL &&
		(err != nil || parsed.Host != string(b.http.Request().Host()))
}

// Storable returns a copy of text without what PostgreSQL refuses.
func Storable(text string) string {
	return strings.Clone(strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", ""), "\uFFFD"))
}

// ServeStatic answers a route whose wildcard names one of the static files.
func ServeStatic(http *fiber.Ctx) error {
	name := http.Params("*")
	content, err := static.Read(name)
	if err != nil {
		return fiber.ErrNotFound
	}
	// While nodes are being upgraded, a page from one may ask another for a version that it does not have.
	if http.Path() == static.URL(name) {
		http.Set(fiber.HeaderCacheControl, "public, max-age=31536000, immutable")
	}
	http.Set(fiber.HeaderXContentTypeOptions, "nosniff")
	return http.Type(path.Ext(name)).Send(content)
}
