package consent_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/snapapi"
)

// addressInPage finds where a link, a form or an asset leads, without any fragment.
var addressInPage = regexp.MustCompile(`(?:href|src|action)="([^"#]+)`)

// followEveryAddress checks that all that the page names is served under /api.
func followEveryAddress(t *testing.T, p *phone) {
	t.Helper()
	matches := addressInPage.FindAllStringSubmatch(p.text, -1)
	if len(matches) == 0 {
		t.Fatalf("%s names no address", p.address)
	}
	for _, match := range matches {
		address := match[1]
		target := openIn(t, p.app, address)
		Equal(t, "the status of "+address, target.status, http.StatusOK)
		if strings.Contains(address, "/static/") {
			caching := target.header.Get("Cache-Control")
			Equal(t, "the caching of "+address, caching, "public, max-age=31536000, immutable")
		}
	}
}

func TestThePagesWorkUnderAHostsPrefix(t *testing.T) {
	t.Parallel()
	l := New(t).OfferLinking()
	withGroup := fiber.New()
	snapapi.MountInternal(withGroup.Group("/api"), l.Instance)
	inner := fiber.New()
	snapapi.MountInternal(inner, l.Instance)
	withInnerApp := fiber.New()
	withInnerApp.Mount("/api", inner)

	signIn := func(p *phone) *phone {
		followEveryAddress(t, p.sees(http.StatusOK, "Send me a code"))
		p.do("send_code", "number", Wallet)
		followEveryAddress(t, p.sees(http.StatusOK, "has a wallet"))
		p.do("check_code", "sms_code", models.SandboxCode)
		return p.do("check_pin", "pin", models.SandboxPIN)
	}
	for _, app := range []*fiber.App{withGroup, withInnerApp} {
		linking := signIn(openIn(t, app, "/api"+linkingAt(l.Alfa.Sandbox)))
		Equal(t, "responseCode", linking.returned().Get("responseCode"), "2001000")

		own := signIn(openIn(t, app, "/api/wallet-links?partnerId="+l.Alfa.Sandbox.ID))
		followEveryAddress(t, own.sees(http.StatusOK, "Unlink"))
	}
}
