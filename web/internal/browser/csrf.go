package browser

import (
	"crypto/subtle"
	"encoding/hex"
	"net/url"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/keys"
)

// csrfToken returns what the browser's forms must carry.
func (r *Request) csrfToken() string {
	visitor := r.Cookie(VisitorCookie)
	if visitor == "" {
		visitor = keys.RandomToken().RevealText()
		r.SetCookie(VisitorCookie, visitor)
	}
	return hex.EncodeToString(keys.MAC(keys.SecretText(visitor), []byte("csrf")))
}

// SentFromOurPage checks two proofs: the token that only our pages hold, and
// the headers in which the browser says where the form was.
func (r *Request) SentFromOurPage(token string) bool {
	if r.Cookie(VisitorCookie) == "" {
		return false
	}
	if subtle.ConstantTimeCompare([]byte(token), []byte(r.csrfToken())) != 1 {
		return false
	}
	return !r.SentFromElsewhere()
}

// SentFromElsewhere reports whether the browser says that the form was on
// another site.
func (r *Request) SentFromElsewhere() bool {
	site := r.http.Get("Sec-Fetch-Site")
	if site != "" && site != "same-origin" && site != "none" {
		return true
	}
	origin := r.http.Get(fiber.HeaderOrigin)
	if origin == "" || origin == r.site.URL {
		return false
	}
	parsed, err := url.Parse(origin)
	if err != nil {
		return true
	}
	return parsed.Host != string(r.http.Request().Host())
}
