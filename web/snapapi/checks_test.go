package snapapi_test

import (
	"encoding/base64"
	"encoding/hex"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestTokenIsIssuedForEverySpellingOfTheGrant(t *testing.T) {
	a := start(t)
	for _, body := range []string{`{"grantType":"client_credentials"}`, `{"grant_type":"client_credentials"}`, `{ "grantType": "CLIENT_CREDENTIALS", "additionalInfo": {} }`} {
		answer := expect(t, a.alfa.TokenRequest().WithBody(body), "2007300")
		expectFields(t, answer, map[string]string{"tokenType": "Bearer", "expiresIn": "900"})
		Equal(t, "X-CLIENT-KEY", answer.Header.Get("X-CLIENT-KEY"), a.alfa.ID)
	}
	expect(t, a.alfa.TokenRequest().WithBody(`{}`), "4007302")
	expect(t, a.alfa.TokenRequest().WithBody(`{"grantType":"password"}`), "4007301")
	expect(t, a.alfa.TokenRequest().With("X-CLIENT-KEY", ""), "4007302")
	expect(t, a.alfa.TokenRequest().With("X-CLIENT-KEY", a.Bravo.Live.ID), "4017300")
}

func TestEveryRouteSpellingTakesBothKindsOfSignature(t *testing.T) {
	a := start(t)
	for _, client := range []snaptest.Client{a.alfa, a.client(a.Alfa.Live)} {
		for _, prefix := range []string{"", "/snap", "/rest"} {
			for _, suffix := range []string{"", ".htm", "?trace=a%20b"} {
				expect(
					t,
					client.Request(
						prefix+snaptest.InquiryPath+suffix,
						snaptest.OrderBody("r", Wallet, "10000.00"),
					),
					"2003700",
				)
			}
		}
	}
	moved := a.alfa.Topup("r", Wallet, "10000.00")
	moved.URL += ".htm"
	expect(t, moved, "4013800")
}

func TestUnknownRoutesAndMethodsGetSNAPAnswers(t *testing.T) {
	a := start(t)
	for _, path := range []string{"/v1.0/emoney/cash-out", "/snap/2.0/emoney/topup", "/rest/v1.0", "//v1.0/emoney/topup"} {
		expect(t, a.alfa.Request(path, "{}"), "4040002")
	}
	get := a.alfa.Topup("r", Wallet, "10000.00")
	get.Method = "GET"
	Equal(t, "Allow", expect(t, get, "4053800").Header.Get("Allow"), "POST")

	get.URL = a.url + "/restaurants"
	Equal(t, "a path that only begins like ours", get.Send().Code, "")
	get.URL = a.url + "/v1.0/own-route"
	Equal(t, "the app's own route", get.Send().Text, "the app's own")
}

func TestEachCheckComesInItsOrder(t *testing.T) {
	a := start(t)
	a.Edit(a.Bravo, models.Form{"asymmetric": "no", "services": "37"})
	order := func() *snaptest.Request { return a.alfa.Topup("r", Wallet, "10000.00") }
	used := order().WithBody("").Header.Get("X-EXTERNAL-ID")
	expect(t, a.alfa.Request(snaptest.BalancePath, "").With("X-EXTERNAL-ID", used), "2001100")
	stale := func() *snaptest.Request {
		return a.alfa.RequestAt(snaptest.TopupPath, "{}", Start.Add(-301*time.Second).Format(time.RFC3339))
	}

	// Each request also fails the check after its own, which must not be the one that answers.
	for _, c := range []struct {
		name    string
		request *snaptest.Request
		code    string
		message string
	}{
		{"too large", order().WithBody(strings.Repeat(" ", 64<<10+1)).With("X-TIMESTAMP", ""), "4003800", "64 KiB"},
		{"too deep", order().WithBody(strings.Repeat("[", 33)).With("X-TIMESTAMP", ""), "4003800", "32 levels"},
		{"no timestamp", order().With("X-TIMESTAMP", "").With("X-PARTNER-ID", "nobody"), "4003802", "X-TIMESTAMP"},
		{"unix timestamp", order().With("X-TIMESTAMP", "1773111600"), "4003801", "X-TIMESTAMP"},
		{"no signature", order().With("X-SIGNATURE", ""), "4003802", "X-SIGNATURE"},
		{"no client", order().With("X-PARTNER-ID", ""), "4003802", "X-PARTNER-ID"},
		{"no external id", order().With("X-EXTERNAL-ID", ""), "4003802", "X-EXTERNAL-ID"},
		{"long external id", order().With("X-EXTERNAL-ID", strings.Repeat("1", 65)), "4003801", "X-EXTERNAL-ID"},
		{"no channel", order().With("CHANNEL-ID", ""), "4003802", "CHANNEL-ID"},
		{"channel that is not text", order().With("CHANNEL-ID", "\xff"), "4003801", "CHANNEL-ID"},
		{"a form", order().With("Content-Type", "text/plain"), "4003801", "Content-Type"},
		{"unknown client", order().With("X-PARTNER-ID", "nobody").With("Authorization", "Bearer x"), "4013800", "Unauthorized"},
		{"stale", stale().With("Authorization", "Bearer x"), "4013800", "Unauthorized"},
		{"no token and no grant", a.client(a.Bravo.Live).Topup("r", Wallet, "10000.00"), "4013803", "Token Not Found"},
		{"bad token", order().With("Authorization", "Bearer x"), "4013801", "Invalid Token"},
		{"bad signature", order().With("X-SIGNATURE", "AAAA").With("Authorization-Customer", "x"), "4013800", "Unauthorized"},
		{"customer token", order().With("Authorization-Customer", "x").With("X-EXTERNAL-ID", used), "4013802", "Customer Token"},
		{"service not granted", a.client(a.Bravo.Live).WithToken().Request(snaptest.TopupPath, "x"), "4033801", "Feature Not Allowed"},
		{"external id used", a.alfa.Request(snaptest.TopupPath, "x").With("X-EXTERNAL-ID", used), "4093800", "Conflict"},
		{"not JSON", a.alfa.Request(snaptest.TopupPath, "x"), "4003800", "JSON"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if message := expect(
				t,
				c.request,
				c.code,
			).Field("responseMessage"); !strings.Contains(
				message,
				c.message,
			) {
				t.Errorf("%q does not say %q", message, c.message)
			}
		})
	}
	Equal(t, "top-ups stored", Value[int](a.World, "select count(*) from topups"), 0)
}

func TestABadBodyNamesItsField(t *testing.T) {
	a := start(t)
	good := snaptest.OrderBody("r", Wallet, "10000.00")
	for _, c := range []struct{ old, new, code, field string }{
		{`"r"`, `null`, "4003802", "partnerReferenceNo"},
		{`"r"`, `"  "`, "4003802", "partnerReferenceNo"},
		{`"r"`, `7`, "4003801", "partnerReferenceNo"},
		{`"r"`, `"a\u0000b"`, "4003801", "partnerReferenceNo"},
		{`"r"`, `"` + strings.Repeat("x", 65) + `"`, "4003801", "partnerReferenceNo"},
		{`"customerNumber"`, `"CustomerNumber"`, "4003802", "customerNumber"},
		{Wallet, `abc`, "4003801", "customerNumber"},
		{`"amount"`, `"total"`, "4003802", "amount"},
		{`{"value":"10000.00","currency":"IDR"}`, `"10000.00"`, "4003801", "amount"},
		{`"10000.00"`, `"100.0"`, "4003801", "amount.value"},
		{`"10000.00"`, `" 10000.00"`, "4003801", "amount.value"},
		{`"10000.00"`, `"1e4"`, "4003801", "amount.value"},
		{`"10000.00"`, `"-10000.00"`, "4003801", "amount.value"},
		{`"10000.00"`, `10000.00`, "4003801", "amount.value"},
		{`"IDR"`, `"USD"`, "4003801", "amount.currency"},
		{`"IDR"`, `{"a":1}`, "4003801", "amount.currency"},
		{`"IDR"}`, `"IDR"},"feeAmount":{"value":"1","currency":"IDR"}`, "4003801", "feeAmount.value"},
		{`"IDR"}`, `"IDR","value":"20000.00"}`, "4003800", "repeated"},
		{`"IDR"}`, `"IDR"},"Amount":1`, "4003800", "repeated"},
	} {
		answer := expect(
			t,
			a.alfa.Request(snaptest.TopupPath, strings.Replace(good, c.old, c.new, 1)),
			c.code,
		)
		if !strings.Contains(answer.Text, c.field) {
			t.Errorf("with %s: %s does not name %s", c.new, answer.Text, c.field)
		}
	}
}

func TestWhatRealClientsSendIsAccepted(t *testing.T) {
	a := start(t)
	signed := `{"partnerReferenceNo":" a/é ","customerNumber":"+` + Wallet + `","amount":{"value":"10000.00","currency":"IDR"},` +
		`"feeAmount":null,"categoryId":6,"notes":"\u003cb> two  spaces","sessionId":"","additionalInfo":[],"unknown":[1]}`
	request := func() *snaptest.Request { return a.alfa.Request(snaptest.TopupPath, signed) }
	inHex := request()
	signature, _ := base64.StdEncoding.DecodeString(inHex.Header.Get("X-SIGNATURE"))

	for name, r := range map[string]*snaptest.Request{
		"spaced, with a newline": request().WithBody(strings.ReplaceAll(signed, `":`, "\":\r\n\t ") + "\n"),
		"escaped as PHP does":    request().WithBody(strings.NewReplacer("/", `\/`, "é", `\u00e9`).Replace(signed)),
		"hex signature":          inHex.With("X-SIGNATURE", hex.EncodeToString(signature)),
		"milliseconds":           a.alfa.RequestAt(snaptest.TopupPath, signed, "2026-03-10T03:00:00.123Z"),
		"negative zero offset":   a.alfa.RequestAt(snaptest.TopupPath, signed, "2026-03-10T03:04:59-00:00"),
		"a charset":              request().With("Content-Type", "application/json; charset=UTF-8"),
	} {
		t.Run(name, func(t *testing.T) {
			expectFields(
				t,
				expect(t, r, "2003800"),
				map[string]string{"partnerReferenceNo": "a/é", "customerNumber": Wallet},
			)
		})
	}
	Equal(t, "notes",
		Value[string](a.World, "select string_agg(details->>'notes', '|') from topups"),
		"<b> two  spaces")
}

func TestForgeriesAreRefused(t *testing.T) {
	a := start(t)

	t.Run("a forged X-Forwarded-For", func(t *testing.T) {
		bravo := a.client(a.Bravo.Live)
		a.In(t).Edit(a.Bravo, models.Form{"whitelist": "203.0.113.7"})
		expect(
			t,
			bravo.Topup("r", Wallet, "10000.00").
				With("X-Forwarded-For", "203.0.113.7").
				With("X-Real-IP", "203.0.113.7"),
			"4013800",
		)
		a.In(t).Edit(a.Bravo, models.Form{"whitelist": "127.0.0.0/8"})
	})
	t.Run("another client's token", func(t *testing.T) {
		for _, owner := range []snaptest.Client{a.client(a.Bravo.Live), a.client(a.Alfa.Sandbox)} {
			thief := a.alfa
			thief.Token = owner.WithToken().Token
			expect(t, thief.Topup("r", Wallet, "10000.00"), "4013801")
		}
	})
	t.Run("an unsigned token", func(t *testing.T) {
		forger, parts := a.alfa, strings.Split(a.alfa.Token, ".")
		forger.Token = base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + parts[1] + "."
		expect(t, forger.Topup("r", Wallet, "10000.00"), "4013801")
	})
	t.Run("a changed body", func(t *testing.T) {
		for _, client := range []snaptest.Client{a.alfa, a.client(a.Alfa.Live)} {
			expect(
				t,
				client.Topup("r", Wallet, "10000.00").WithBody(snaptest.OrderBody("r", Wallet, "90000.00")),
				"4013800",
			)
		}
	})
	Equal(t, "balance", a.BalanceOf(a.Alfa), Balance)

	t.Run("a replay", func(t *testing.T) {
		request := a.alfa.Topup("r", Wallet, "10000.00")
		expect(t, request, "2003800")
		expect(t, request, "4093800")
		expect(
			t,
			request.With("X-EXTERNAL-ID", "another"),
			"2003800",
		) // which the signature does not cover: it is a repeat
		a.Clock.Advance(301 * time.Second)
		expect(t, request.With("X-EXTERNAL-ID", "a-third"), "4013800")
		Equal(t, "balance", a.In(t).BalanceOf(a.Alfa), Balance-11_000*models.Rupiah)
	})
}

func TestBehindATrustedProxyTheRightMostStrangerCounts(t *testing.T) {
	a := start(
		t,
		func(c *instance.Config) { c.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")} },
	)
	a.Edit(a.Alfa, models.Form{"whitelist": "203.0.113.7, 2001:db8::/32"})
	for forwarded, code := range map[string]string{
		"203.0.113.7": "2007300", "::ffff:203.0.113.7": "2007300", "198.51.100.1, 2001:db8::5, 127.0.0.1": "2007300",
		"203.0.113.7, 198.51.100.1": "4017300", "203.0.113.7, unknown": "4017300", "": "4017300",
	} {
		expect(t, a.alfa.TokenRequest().With("X-Forwarded-For", forwarded), code)
	}
}

func TestATokenEndsWithItsTime(t *testing.T) {
	a := start(t)
	a.Clock.Advance(899 * time.Second)
	expect(t, a.alfa.Request(snaptest.BalancePath, "{}"), "2001100")
	a.Clock.Advance(time.Second)
	expect(t, a.alfa.Request(snaptest.BalancePath, "{}"), "4011101")
}

func TestASuspensionBitesHereAtOnceAndElsewhereWithinASecond(t *testing.T) {
	a := start(t)
	elsewhere := a.alfa
	elsewhere.URL = listen(t, a.Node())
	expect(t, elsewhere.Topup("before", Wallet, "10000.00"), "2003800")

	Must(t, a.Partners.Suspend(t.Context(), a.As(models.Supervisor), a.Alfa.ID, "A key has leaked."))
	expect(t, a.alfa.Topup("after", Wallet, "10000.00"), "4033819")
	expect(t, a.alfa.TokenRequest(), "4037319")
	time.Sleep(time.Second)
	expect(t, elsewhere.Topup("after", Wallet, "10000.00"), "4033819")

	change, err := a.Approvals.ProposeReinstatement(
		t.Context(),
		a.As(models.Officer),
		a.Alfa.ID,
		"The key is replaced.",
	)
	expect(t, a.alfa.Topup("after", Wallet, "10000.00"), "4033819")
	Must(t, a.Approve(t.Context(), change, err))
	expect(t, a.alfa.Topup("after", Wallet, "10000.00"), "2003800")
}

func TestOnlySignedRequestsUseUpTheRate(t *testing.T) {
	a := start(t)
	a.Edit(a.Alfa, models.Form{"rate_limit": "2"})
	ask := func() *snaptest.Request { return a.alfa.Request(snaptest.BalancePath, "{}") }
	for range 5 {
		expect(t, ask().With("X-SIGNATURE", "AAAA"), "4011100")
	}
	expect(t, ask(), "2001100")
	expect(t, ask(), "2001100")
	Equal(t, "Retry-After", expect(t, ask(), "4291100").Header.Get("Retry-After"), "1")
	expect(t, a.client(a.Bravo.Live).Request(snaptest.BalancePath, "{}"), "2001100")
	a.Clock.Advance(time.Second)
	expect(t, ask(), "2001100")
}
