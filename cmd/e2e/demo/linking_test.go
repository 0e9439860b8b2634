package demo_test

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

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// codeFor waits for the demo to have caught that many messages to a number, and
// returns the code in the last.
func codeFor(t *testing.T, d e2etest.Demo, number string, count int) string {
	t.Helper()
	var theirs []models.CaughtSMS
	Eventually(t, "the SMS arrives", func() bool {
		response, err := http.Get(d.SMSURL)
		Must(t, err)
		defer response.Body.Close()
		Must(t, json.NewDecoder(response.Body).Decode(&theirs))
		theirs = slices.DeleteFunc(theirs, func(message models.CaughtSMS) bool {
			return message.To != number
		})
		return len(theirs) == count
	})
	return theirs[0].Code().RevealText()
}

// linkOnAPhone has a consumer link their wallet with JavaScript off, and the
// partner top it up, refresh, and be unlinked.
func linkOnAPhone(t *testing.T, d e2etest.Demo) {
	t.Helper()
	number := d.Wallets.Active[150]
	partner := d.Client("live").WithToken()
	site := httptest.NewServer(
		http.HandlerFunc(
			func(answer http.ResponseWriter, _ *http.Request) { // on another origin, as form-action must allow
				_, _ = io.WriteString(answer, "<html><main>Back at the partner</main>")
			},
		),
	)
	defer site.Close()
	approveRedirect(t, d, site.URL+"/linked")

	phone := e2etest.OpenTab(t).WithoutScript()
	Must(t, chromedp.Do(phone.Ctx, chromedp.EmulateViewport(360, 740)))
	fits := func() e2etest.Tab {
		Equal(
			t,
			phone.Address()+" fits the phone",
			e2etest.Evaluate[bool](
				phone,
				`() => document.documentElement.scrollWidth <= innerWidth`,
			),
			true,
		)
		return phone
	}
	phone.Visit(
		snap.LinkingURL(d.BaseURL, partner.ID, site.URL+"/linked", "TOPUP,QUERY_BALANCE", "s-1"),
	)
	fits().Sees(d.Clients["live"].Partner, "Top up your wallet", "See your balance").
		Fill("Mobile number", "0"+number[2:]).
		Press("Send me a code")
	fits().Fill("SMS code", codeFor(t, d, number, 1)).Press("Continue")
	fits().Sees("Create your PIN").
		Fill("New PIN", "123456", "New PIN, again", "123456").
		Press("Allow and link").
		Sees("easy to guess")
	back, err := url.Parse(
		phone.Fill("New PIN", "402817", "New PIN, again", "402817").
			Press("Allow and link").
			Sees("Back at the partner").
			Address(),
	)
	Must(t, err)
	Equal(t, "state", back.Query().Get("state"), "s-1")

	call := func(arguments ...string) snaptest.Answer {
		output, _ := e2etest.Gerbang(t, append([]string{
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
			"--amount", "50000",
			"--customer-token", first.Field("accessToken"),
		).Field("customerNumber"),
		number,
	)
	second := call("customer-token", "--refresh-token", first.Field("refreshToken"))
	balance := func() snaptest.Answer {
		return partner.Request(snaptest.BalancePath, "{}").For(second.Field("accessToken")).Send()
	}
	Equal(t, "the balance, with a new token", balance().Field("accountInfos.amount.value"),
		"50000.00")
	Equal(t, "the tokens are new", second.Text != first.Text, true)

	phone.Visit(d.BaseURL+"/wallet-links").
		Fill("Mobile number", number).
		Press("Send me a code").
		Fill("SMS code", codeFor(t, d, number, 2)).
		Press("Continue")
	fits().Fill("PIN", "402817").Press("Continue")
	fits().Sees(d.Clients["live"].Partner).
		Press("Unlink").
		Sees("The link has been ended", "No app is linked")
	Equal(t, "the access token", balance().Code, "4011102")
	Equal(t, "the refresh token", partner.Refresh(second.Field("refreshToken")).Send().Code,
		"4017400")
}

// approveRedirect adds one to the dossier of the demo's live partner, with both people.
func approveRedirect(t *testing.T, d e2etest.Demo, redirectURL string) {
	t.Helper()
	ctx := t.Context()
	node, err := instance.Open(
		ctx,
		instance.Config{
			DatabaseURL:   d.DatabaseURL,
			MasterKeyFile: d.MasterKeyFile,
			PublicURL:     d.BaseURL,
		},
	)
	Must(t, err)
	defer node.Close()
	staff, err := sample.SignIn(ctx, node, models.Officer, models.Supervisor)
	Must(t, err)
	filter := partners.Filter{Search: d.Clients["live"].ClientID}
	found, err := staff.Partners.List(ctx, staff.As(models.Officer), filter)
	Must(t, err)
	partner := found.Items[0]
	change, err := staff.ProposeEdit(
		ctx,
		&sample.Partner{ID: partner.ID},
		"For a test.",
		models.Form{"redirect_urls": d.Clients["live"].RedirectURL + "\n" + redirectURL},
	)
	Must(t, staff.Approve(ctx, change, err))
}
