package consent_test

import (
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/web/snapapi"
	"github.com/gerbang-snap/gerbang/web/testing/axetest"
)

// phone is a browser at a program that has mounted only the SNAP module.
type phone struct {
	t       *testing.T
	app     *fiber.App
	cookies map[string]*http.Cookie
	address string
	csrf    string

	status int
	header http.Header
	source string
	text   string // with no escapes
}

func open(t *testing.T, l Linking, address string) *phone {
	app := fiber.New()
	snapapi.MountInternal(app, l.Instance)
	return openIn(t, app, address)
}

func openIn(t *testing.T, app *fiber.App, address string) *phone {
	p := &phone{t: t, app: app, cookies: map[string]*http.Cookie{}, address: address}
	return p.send(http.MethodGet, nil)
}

func linkingAt(client sample.Client) string {
	return snap.LinkingURL("", client.ID, RedirectURL, "query_balance,PUBLIC_ID,TOPUP", "a&b c")
}

var csrfInput = regexp.MustCompile(`name="csrf_token" value="(\w+)"`)

// send follows a redirect within the site, and stops at any other.
func (p *phone) send(method string, form url.Values) *phone {
	p.t.Helper()
	request := httptest.NewRequest(method, p.address, strings.NewReader(form.Encode()))
	request.Header.Set("Accept-Language", "en")
	for _, cookie := range p.cookies {
		request.AddCookie(cookie)
	}
	response, err := p.app.Test(request, -1)
	Must(p.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	Must(p.t, err)
	for _, cookie := range response.Cookies() {
		p.cookies[cookie.Name] = cookie
	}
	p.status = response.StatusCode
	p.header = response.Header
	p.source = string(body)
	p.text = html.UnescapeString(p.source)
	if match := csrfInput.FindStringSubmatch(p.text); match != nil {
		p.csrf = match[1]
	}
	if location := p.header.Get("Location"); strings.HasPrefix(location, "/") {
		p.address = location
		return p.send(http.MethodGet, nil)
	}
	return p
}

func (p *phone) do(action string, pairs ...string) *phone {
	p.t.Helper()
	form := url.Values{"do": {action}, "csrf_token": {p.csrf}}
	for i := 0; i < len(pairs); i += 2 {
		form.Set(pairs[i], pairs[i+1])
	}
	return p.send(http.MethodPost, form)
}

func (p *phone) sees(status int, text string) *phone {
	p.t.Helper()
	switch {
	case p.status != status:
		p.t.Fatalf("%s: got status %d, want %d:\n%s", p.address, p.status, status, p.text)
	case !strings.Contains(p.text, text):
		p.t.Fatalf("%s does not say %q:\n%s", p.address, text, p.text)
	case strings.Contains(p.text, locale.Missing):
		p.t.Fatalf("%s lacks a translation:\n%s", p.address, p.text)
	}
	return p
}

// returned is the query that the partner gets.
func (p *phone) returned() url.Values {
	p.t.Helper()
	location := p.sees(http.StatusSeeOther, "").header.Get("Location")
	query, found := strings.CutPrefix(location, RedirectURL+"&")
	Equal(p.t, "it leads to the redirect URL", found, true)
	values, err := url.ParseQuery(query)
	Must(p.t, err)
	Equal(p.t, "the state", values.Get("state"), "a&b c")
	return values
}

func TestARequestThatIsNotExactlyRightLeadsNowhere(t *testing.T) {
	t.Parallel()
	l := New(t).OfferLinking()
	refused := func(blamed, clientID, redirectURL, scopes, state string) {
		t.Helper()
		p := open(t, l, snap.LinkingURL("", clientID, redirectURL, scopes, state))
		p.sees(http.StatusBadRequest, blamed)
		p.do("refuse").sees(http.StatusBadRequest, blamed)
		Equal(t, "a redirect", p.header.Get("Location"), "")
	}
	nearMisses := []string{
		"",
		"https://alfa.example/linked",
		RedirectURL + "&x=1",
		RedirectURL + "#",
		strings.ToUpper(RedirectURL),
		strings.Replace(RedirectURL, "https", "http", 1),
	}
	for _, near := range nearMisses {
		refused("redirectUrl", l.Alfa.Live.ID, near, "TOPUP", "s")
	}
	refused("redirectUrl", l.Bravo.Live.ID, RedirectURL, "TOPUP", "s")
	refused("partnerId", "nobody\x00\xff", RedirectURL, "TOPUP", "s")
	refused("scopes", l.Alfa.Live.ID, RedirectURL, "PUBLIC_ID", "s")
	refused("state", l.Alfa.Live.ID, RedirectURL, "TOPUP", "")
	Must(t, l.Partners.Suspend(t.Context(), l.As(models.Supervisor), l.Alfa.ID, "For a test."))
	refused("partnerId", l.Alfa.Live.ID, RedirectURL, "TOPUP", "s")
}

func TestThePagesDoNotTellWhichNumbersHaveWallets(t *testing.T) {
	t.Parallel()
	l := New(t).OfferLinking()
	pagesFor := func(number string) string {
		p := open(t, l, linkingAt(l.Alfa.Live)).do("send_code", "number", number)
		var seen strings.Builder
		seen.WriteString(p.sees(http.StatusOK, "has a wallet").text)
		wrong := "000000"
		getsCode := number == Wallet || number == FrozenWallet
		if getsCode && l.AwaitSMS(number).Code().RevealText() == wrong {
			wrong = "000001"
		}
		for range 6 {
			seen.WriteString(p.do("check_code", "sms_code", wrong).text + http.StatusText(p.status))
		}
		p.sees(http.StatusTooManyRequests, "Ask for a new one")
		seen.WriteString(p.do("resend_code").text)
		return regexp.MustCompile(p.csrf+`|08\d\d.\d{4}.\d+`).ReplaceAllString(seen.String(), "")
	}
	unknown := pagesFor(NoWallet)
	for _, number := range []string{ClosedWallet, FrozenWallet, Wallet} {
		Equal(t, "the pages for "+number, pagesFor(number), unknown)
	}
	Equal(t, "messages to numbers with no wallet", len(l.Phones.Messages()), 0)
	const refusedWallets = `select count(distinct object_id) from audit_events
		where action = 'consumer_refused'`
	Equal(t, "wallets that the fraud rules count", Value[int](l.World, refusedWallets), 2)
}

func TestTheSandboxHasTheSameFlowWithAFixedCodeAndPIN(t *testing.T) {
	t.Parallel()
	l := New(t).OfferLinking()
	live := l.Tokens(l.Alfa, Wallet)
	signIn := func(p *phone) *phone {
		p.sees(http.StatusOK, models.SandboxPIN).
			do("send_code", "number", Wallet).
			do("check_code", "sms_code", models.SandboxCode)
		return p.do("check_pin", "pin", "111111").
			sees(http.StatusUnprocessableEntity, "4 more tries").
			do("check_pin", "pin", models.SandboxPIN)
	}
	p := open(t, l, linkingAt(l.Alfa.Sandbox)).sees(http.StatusOK, "See your balance")
	_, targets, _ := strings.Cut(p.header.Get("Content-Security-Policy"), "form-action ")
	Equal(t, "where forms may lead", targets, "'self' https://alfa.example")
	back := signIn(p).returned()
	Equal(t, "responseCode", back.Get("responseCode"), "2001000")
	again := p.do("check_pin", "pin", models.SandboxPIN).returned()
	Equal(t, "a second tap's code", again.Get("authCode"), back.Get("authCode"))
	_, err := l.Consents.ExchangeAuthCode(t.Context(), l.Caller(l.Alfa), back.Get("authCode"))
	Refused(t, err, models.ErrGrant.Key)

	own := signIn(open(t, l, "/wallet-links?partnerId="+l.Alfa.Sandbox.ID))
	own.do("end_link", "link", live.Reference).sees(http.StatusNotFound, "Unlink")
	reference := Value[string](l.World, `select reference from consents where mode = 'sandbox'`)
	own.do("end_link", "link", reference).sees(http.StatusOK, "No app is linked")
	own.address = "/wallet-links"
	own.send(http.MethodGet, nil).sees(http.StatusOK, "Send me a code")
	const signIns = `select count(*) from audit_events
		where action in ('consumer_signed_in', 'consumer_refused')`
	Equal(t, "events that the fraud rules count", Value[int](l.World, signIns), 1)
	Equal(t, "messages", len(l.Phones.Messages()), 0)
}

func TestAConsumerCanDeclineAndAForgedFormDoesNothing(t *testing.T) {
	t.Parallel()
	l := New(t).OfferLinking()
	const alias = "/snap/v1.0/get-auth-code.htm"
	p := open(t, l, strings.Replace(linkingAt(l.Alfa.Live), "/v1.0/get-auth-code", alias, 1))
	stylesheet := regexp.MustCompile(`/static/\w+/phone.css`).FindString(p.text)
	open(t, l, stylesheet).sees(http.StatusOK, ".phone")

	p.csrf = open(t, l, p.address).csrf
	p.do("send_code", "number", Wallet).sees(http.StatusForbidden, "out of date")
	p.do("send_code", "number", "12").sees(http.StatusUnprocessableEntity, `value="12"`)
	Equal(t, "visits", Value[int](l.World, `select count(*) from consumer_visits`), 0)

	p.do("send_code", "number", Wallet).
		do("check_code", "sms_code", l.AwaitSMS(Wallet).Code().RevealText()).
		sees(http.StatusOK, "Create your PIN")
	back := p.do("refuse").returned()
	Equal(t, "responseCode", back.Get("responseCode"), "4031015")
	Equal(t, "error", back.Get("error"), "access_denied")
	Equal(t, "authCode", back.Get("authCode"), "")
	p.do("set_pin", "new_pin", "739155", "pin_again", "739155")
	p.sees(http.StatusConflict, "Send me a code")
}

func TestEveryPagePassesAxe(t *testing.T) {
	t.Parallel()
	l := New(t).OfferLinking()
	live := open(t, l, linkingAt(l.Alfa.Live))
	sandbox := open(t, l, linkingAt(l.Alfa.Sandbox))
	toPIN := func(p *phone) *phone {
		return p.do("send_code", "number", Wallet).do("check_code", "sms_code", models.SandboxCode)
	}
	pages := axetest.Pages{}
	refused := open(t, l, snap.LinkingURL("", "nobody", RedirectURL, "TOPUP", "s"))
	pages["a refusal"] = refused.sees(http.StatusBadRequest, "partnerId").source
	pages["the number"] = live.sees(http.StatusOK, "Send me a code").source
	pages["a wrong number"] = live.do("send_code", "number", "12").
		sees(http.StatusUnprocessableEntity, `value="12"`).
		source
	live.do("send_code", "number", Wallet)
	pages["the code"] = live.sees(http.StatusOK, "has a wallet").source
	pages["a new PIN"] = live.do("check_code", "sms_code", l.AwaitSMS(Wallet).Code().RevealText()).
		sees(http.StatusOK, "Create your PIN").
		source
	pages["the PIN"] = toPIN(sandbox).sees(http.StatusOK, models.SandboxPIN).source
	sandbox.do("check_pin", "pin", models.SandboxPIN).returned()
	own := open(t, l, "/wallet-links?partnerId="+l.Alfa.Sandbox.ID)
	toPIN(own).do("check_pin", "pin", models.SandboxPIN)
	pages["the links"] = own.sees(http.StatusOK, "Unlink").source
	own.do("end_link", "link", Value[string](l.World, `select reference from consents`))
	pages["no links"] = own.sees(http.StatusOK, "No app is linked").source
	pages.Check(t)
}
