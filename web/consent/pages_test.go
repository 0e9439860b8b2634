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
	p := &phone{t: t, app: fiber.New(), cookies: map[string]*http.Cookie{}, address: address}
	snapapi.MountInternal(p.app, l.Instance)
	return p.send(http.MethodGet, nil)
}

func linkingAt(client sample.Client) string {
	return snap.LinkingURL("", client.ID, RedirectURL, "query_balance,PUBLIC_ID,TOPUP", "a&b c")
}

var csrfInput = regexp.MustCompile(`name="csrf_token" value="(\w+)"`)

// send follows a redirect to the same page, and stops at any other.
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
	p.status, p.header, p.source, p.text = response.StatusCode, response.Header, string(
		body,
	), html.UnescapeString(
		string(body),
	)
	if match := csrfInput.FindStringSubmatch(p.text); match != nil {
		p.csrf = match[1]
	}
	if strings.HasPrefix(p.header.Get("Location"), "/") {
		return p.send(http.MethodGet, nil)
	}
	return p
}

func (p *phone) do(deed string, pairs ...string) *phone {
	p.t.Helper()
	form := url.Values{"do": {deed}, "csrf_token": {p.csrf}}
	for i := 0; i < len(pairs); i += 2 {
		form.Set(pairs[i], pairs[i+1])
	}
	return p.send(http.MethodPost, form)
}

func (p *phone) sees(status int, text string) *phone {
	p.t.Helper()
	if p.status != status || !strings.Contains(p.text, text) || strings.Contains(p.text, locale.Missing) {
		p.t.Fatalf("want %d and %q, got %d:\n%s", status, text, p.status, p.text)
	}
	return p
}

// returned is the query that the partner gets.
func (p *phone) returned() url.Values {
	p.t.Helper()
	query, found := strings.CutPrefix(p.sees(http.StatusSeeOther, "").header.Get("Location"), RedirectURL+"&")
	values, err := url.ParseQuery(query)
	Must(p.t, err)
	Equal(p.t, "the redirect URL and the state", found && values.Get("state") == "a&b c", true)
	return values
}

func TestARequestThatIsNotExactlyRightLeadsNowhere(t *testing.T) {
	t.Parallel()
	l := New(t).OfferLinking()
	refused := func(blamed, clientID, redirectURL, scopes, state string) {
		t.Helper()
		p := open(
			t,
			l,
			snap.LinkingURL("", clientID, redirectURL, scopes, state),
		).sees(http.StatusBadRequest, blamed)
		Equal(t, "a redirect", p.do("refuse").sees(http.StatusBadRequest, blamed).header.Get("Location"), "")
	}
	for _, near := range []string{"", "https://alfa.example/linked", RedirectURL + "&x=1", RedirectURL + "#", strings.ToUpper(RedirectURL), strings.Replace(RedirectURL, "https", "http", 1)} {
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
		if (number == Wallet || number == FrozenWallet) && l.Text(number).Code().RevealText() == wrong {
			wrong = "000001"
		}
		for range 6 {
			seen.WriteString(p.do("check_code", "sms_code", wrong).text + http.StatusText(p.status))
		}
		seen.WriteString(p.sees(http.StatusTooManyRequests, "Ask for a new one").do("resend_code").text)
		return regexp.MustCompile(p.csrf+`|08\d\d.\d{4}.\d+`).ReplaceAllString(seen.String(), "")
	}
	unknown := pagesFor(NoWallet)
	for _, number := range []string{ClosedWallet, FrozenWallet, Wallet} {
		Equal(t, "the pages for "+number, pagesFor(number), unknown)
	}
	Equal(t, "messages to numbers with no wallet", len(l.Phones.Messages()), 0)
	Equal(
		t,
		"wallets that the fraud rules hear of",
		Value[int](
			l.World,
			`select count(distinct object_id) from audit_events where action = 'consumer_refused'`,
		),
		2,
	)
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
	Equal(
		t,
		"the policy",
		strings.HasSuffix(p.header.Get("Content-Security-Policy"), "form-action 'self' https://alfa.example"),
		true,
	)
	back := signIn(p).returned()
	Equal(t, "responseCode", back.Get("responseCode"), "2001000")
	Equal(
		t,
		"a second tap's code",
		p.do("check_pin", "pin", models.SandboxPIN).returned().Get("authCode"),
		back.Get("authCode"),
	)
	_, err := l.Consents.Collect(t.Context(), l.Caller(l.Alfa), back.Get("authCode"))
	Refused(t, err, models.ErrGrant.Key)

	own := signIn(open(t, l, "/wallet-links?partnerId="+l.Alfa.Sandbox.ID))
	own.do("end_link", "link", live.Reference).sees(http.StatusNotFound, "Unlink")
	own.do("end_link", "link", Value[string](l.World, `select reference from consents where mode = 'sandbox'`)).
		sees(http.StatusOK, "No app is linked")
	own.address = "/wallet-links"
	own.send(http.MethodGet, nil).sees(http.StatusOK, "Send me a code")
	Equal(
		t,
		"events that the fraud rules count",
		Value[int](
			l.World,
			`select count(*) from audit_events where action in ('consumer_signed_in', 'consumer_refused')`,
		),
		1,
	)
	Equal(t, "messages", len(l.Phones.Messages()), 0)
}

func TestAConsumerCanDeclineAndAForgedFormDoesNothing(t *testing.T) {
	t.Parallel()
	l := New(t).OfferLinking()
	p := open(
		t,
		l,
		strings.Replace(linkingAt(l.Alfa.Live), "/v1.0/get-auth-code", "/snap/v1.0/get-auth-code.htm", 1),
	)
	stylesheet := regexp.MustCompile(`/static/\w+/phone.css`).FindString(p.text)
	open(t, l, stylesheet).sees(http.StatusOK, ".phone")

	p.csrf = open(t, l, p.address).csrf
	p.do("send_code", "number", Wallet).sees(http.StatusForbidden, "out of date")
	p.do("send_code", "number", "12").sees(http.StatusUnprocessableEntity, `value="12"`)
	Equal(t, "visits", Value[int](l.World, `select count(*) from consumer_visits`), 0)

	p.do("send_code", "number", Wallet).
		do("check_code", "sms_code", l.Text(Wallet).Code().RevealText()).
		sees(http.StatusOK, "Create your PIN")
	back := p.do("refuse").returned()
	Equal(
		t,
		"the answer",
		back.Get("responseCode")+" "+back.Get("error")+back.Get("authCode"),
		"4031015 access_denied",
	)
	p.do("set_pin", "new_pin", "739155", "pin_again", "739155").sees(http.StatusConflict, "Send me a code")
}

func TestEveryPagePassesAxe(t *testing.T) {
	t.Parallel()
	l := New(t).OfferLinking()
	live, sandbox := open(t, l, linkingAt(l.Alfa.Live)), open(t, l, linkingAt(l.Alfa.Sandbox))
	toPIN := func(p *phone) *phone {
		return p.do("send_code", "number", Wallet).do("check_code", "sms_code", models.SandboxCode)
	}
	pages := axetest.Pages{}
	pages["a refusal"] = open(
		t,
		l,
		snap.LinkingURL("", "nobody", RedirectURL, "TOPUP", "s"),
	).sees(http.StatusBadRequest, "partnerId").
		source
	pages["the number"] = live.sees(http.StatusOK, "Send me a code").source
	pages["a wrong number"] = live.do("send_code", "number", "12").
		sees(http.StatusUnprocessableEntity, `value="12"`).
		source
	pages["the code"] = live.do("send_code", "number", Wallet).sees(http.StatusOK, "has a wallet").source
	pages["a new PIN"] = live.do("check_code", "sms_code", l.Text(Wallet).Code().RevealText()).
		sees(http.StatusOK, "Create your PIN").
		source
	pages["the PIN"] = toPIN(sandbox).sees(http.StatusOK, models.SandboxPIN).source
	sandbox.do("check_pin", "pin", models.SandboxPIN).returned()
	own := toPIN(
		open(t, l, "/wallet-links?partnerId="+l.Alfa.Sandbox.ID),
	).do("check_pin", "pin", models.SandboxPIN)
	pages["the links"] = own.sees(http.StatusOK, "Unlink").source
	pages["no links"] = own.do("end_link", "link", Value[string](l.World, `select reference from consents`)).
		sees(http.StatusOK, "No app is linked").
		source
	pages.Check(t)
}
