package main

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// codeFor waits for the demo to have caught that many messages to a number, and returns the code in the last.
func (d demo) codeFor(t *testing.T, number string, count int) string {
	t.Helper()
	var theirs []models.CaughtSMS
	Eventually(t, "the SMS arrives", func() bool {
		response, err := http.Get(d.SMSURL)
		Must(t, err)
		defer response.Body.Close()
		Must(t, json.NewDecoder(response.Body).Decode(&theirs))
		theirs = slices.DeleteFunc(
			theirs,
			func(message models.CaughtSMS) bool { return message.To != number },
		)
		return len(theirs) == count
	})
	return theirs[0].Code().RevealText()
}

// linkOnAPhone has a consumer link their wallet with JavaScript off, and the partner top it up, refresh, and be unlinked.
func linkOnAPhone(t *testing.T, d demo) {
	t.Helper()
	number, partner := d.Wallets.Active[150], d.client("live").WithToken()
	site := httptest.NewServer(
		http.HandlerFunc(
			func(answer http.ResponseWriter, _ *http.Request) { // on another origin, as form-action must allow
				_, _ = io.WriteString(answer, "<html><main>Back at the partner</main>")
			},
		),
	)
	defer site.Close()
	d.approveRedirect(t, site.URL+"/linked")

	phone := openTab(t).withoutScript()
	Must(t, chromedp.Do(phone.ctx, chromedp.EmulateViewport(360, 740)))
	fits := func() tab {
		Equal(
			t,
			phone.address()+" fits the phone",
			evaluate[bool](phone, `() => document.documentElement.scrollWidth <= innerWidth`),
			true,
		)
		return phone
	}
	phone.visit(snap.LinkingURL(d.BaseURL, partner.ID, site.URL+"/linked", "TOPUP,QUERY_BALANCE", "s-1"))
	fits().sees(d.Clients["live"].Partner, "Top up your wallet", "See your balance").
		fill("Mobile number", "0"+number[2:]).
		press("Send me a code")
	fits().fill("SMS code", d.codeFor(t, number, 1)).press("Continue")
	fits().sees("Create your PIN").
		fill("New PIN", "123456", "New PIN, again", "123456").
		press("Allow and link").
		sees("easy to guess")
	back, err := url.Parse(
		phone.fill("New PIN", "402817", "New PIN, again", "402817").
			press("Allow and link").
			sees("Back at the partner").
			address(),
	)
	Must(t, err)
	Equal(t, "state", back.Query().Get("state"), "s-1")

	call := func(arguments ...string) snaptest.Answer {
		output, _ := gerbang(t, append([]string{
			"call",
			"--url",
			d.BaseURL,
			"--client-id",
			partner.ID,
			"--client-secret",
			d.Clients["live"].ClientSecret,
			"--private-key",
			d.Clients["live"].PrivateKeyFile,
		}, arguments...)...)
		return snaptest.Answer{Text: output[:strings.LastIndex(output, "}")+1]}
	}
	first := call("customer-token", "--auth-code", back.Query().Get("authCode"))
	Equal(
		t,
		"who was topped up",
		call(
			"topup",
			"--amount",
			"50000",
			"--customer-token",
			first.Field("accessToken"),
		).Field("customerNumber"),
		number,
	)
	second := call("customer-token", "--refresh-token", first.Field("refreshToken"))
	balance := func() snaptest.Answer {
		return partner.Request(snaptest.BalancePath, "{}").For(second.Field("accessToken")).Send()
	}
	Equal(
		t,
		"the balance, with a new token",
		balance().Field("accountInfos.amount.value") == "50000.00" && second.Text != first.Text,
		true,
	)

	phone.visit(d.BaseURL+"/wallet-links").
		fill("Mobile number", number).
		press("Send me a code").
		fill("SMS code", d.codeFor(t, number, 2)).
		press("Continue")
	fits().fill("PIN", "402817").press("Continue")
	fits().sees(d.Clients["live"].Partner).press("Unlink").sees("The link has been ended", "No app is linked")
	Equal(
		t,
		"the tokens",
		balance().Code+" "+partner.Refresh(second.Field("refreshToken")).Send().Code,
		"4011102 4017400",
	)
}

// approveRedirect adds one to the dossier of the demo's live partner, with both people.
func (d demo) approveRedirect(t *testing.T, redirectURL string) {
	t.Helper()
	ctx := t.Context()
	node, err := instance.Open(
		ctx,
		instance.Config{DatabaseURL: d.DatabaseURL, MasterKeyFile: d.MasterKeyFile, PublicURL: d.BaseURL},
	)
	Must(t, err)
	defer node.Close()
	staff, err := sample.SignIn(ctx, node, models.Officer, models.Supervisor)
	Must(t, err)
	partner, err := partnerNamed(ctx, staff, d.Clients["live"].ClientID)
	Must(t, err)
	change, err := staff.ProposeEdit(
		ctx,
		&sample.Partner{ID: partner.ID},
		"For a test.",
		models.Form{"redirect_urls": d.Clients["live"].RedirectURL + "\n" + redirectURL},
	)
	Must(t, staff.Approve(ctx, change, err))
}
