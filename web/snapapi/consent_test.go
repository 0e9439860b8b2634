package snapapi_test

import (
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func topupFor(client snaptest.Client, customerToken string) *snaptest.Request {
	return client.Request(snaptest.TopupPath, fmt.Sprintf(`{"partnerReferenceNo":%q,"amount":{"value":"25000.00","currency":"IDR"}}`, rand.Text())).
		For(customerToken)
}

func balanceOf(client snaptest.Client, customerToken string) *snaptest.Request {
	return client.Request(snaptest.BalancePath, `{}`).For(customerToken)
}

// atOnce sends a request eight times, half of them to a second node, and counts each of the answers' texts.
func (a api) atOnce(request *snaptest.Request, secondNode string) map[string]int {
	answers := map[string]int{}
	var mu sync.Mutex
	var senders sync.WaitGroup
	for i := range 8 {
		sent := *request
		if i%2 == 1 {
			sent.URL = strings.Replace(sent.URL, a.url, secondNode, 1)
		}
		senders.Go(func() {
			answer := sent.Send()
			mu.Lock()
			defer mu.Unlock()
			answers[answer.Text]++
		})
	}
	senders.Wait()
	return answers
}

func TestACustomerTokenStandsForItsWalletWithinItsScopes(t *testing.T) {
	t.Parallel()
	a := start(t)
	l := a.OfferLinking()
	code := l.AuthCode(a.Alfa, Wallet, models.Scopes...)
	granted := expect(t, a.alfa.Exchange(code), "2007400")
	expectFields(t, granted, map[string]string{
		"tokenType":             "Bearer",
		"additionalInfo.scopes": "TOPUP,QUERY_BALANCE",
		"accessTokenExpiryTime": snap.Timestamp(
			Start.AddDate(0, 0, 15),
		),
		"refreshTokenExpiryTime": snap.Timestamp(Start.AddDate(0, 0, 14)),
	})
	Equal(t, "X-CLIENT-KEY", granted.Header.Get("X-CLIENT-KEY"), a.alfa.ID)
	token := granted.Field("accessToken")

	expectFields(
		t,
		expect(
			t,
			a.alfa.Request(snaptest.InquiryPath, `{"amount":{"value":"25000.00","currency":"IDR"}}`).
				For(token),
			"2003700",
		),
		map[string]string{"customerNumber": Wallet, "customerName": "Citra Contoh"},
	)
	expectFields(
		t,
		expect(t, topupFor(a.alfa, token).With("X-LONGITUDE", "106.7782137"), "2003800"),
		map[string]string{"customerNumber": Wallet},
	)
	Equal(
		t,
		"the device",
		Value[string](
			a.World,
			`select concat_ws(' ', details->>'device_id', details->>'longitude') from topups`,
		),
		"android-contoh 106.7782137",
	)
	expect(t, a.alfa.Topup("own", "0"+Wallet[2:], "10000.00").For(token), "2003800")
	expectFields(
		t,
		expect(t, balanceOf(a.alfa, token), "2001100"),
		map[string]string{
			"accountNo":                 Wallet,
			"name":                      "Citra Contoh",
			"accountInfos.amount.value": "35000.00",
		},
	)

	topupOnly := expect(
		t,
		a.alfa.Exchange(l.AuthCode(a.Alfa, ActiveWallet(2), models.ScopeTopup)),
		"2007400",
	).Field("accessToken")
	balanceOnly := expect(
		t,
		a.alfa.Exchange(l.AuthCode(a.Alfa, ActiveWallet(3), models.ScopeBalance)),
		"2007400",
	).Field("accessToken")
	elsewhere := `{"partnerReferenceNo":"e","amount":{"value":"25000.00","currency":"IDR"},"additionalInfo":{"walletCode":"OVO"}}`
	for name, refused := range map[string]struct {
		request *snaptest.Request
		code    string
	}{
		"somebody else":       {a.alfa.Topup("other", ActiveWallet(1), "10000.00").For(token), "4033815"},
		"another wallet":      {a.alfa.Request(snaptest.TopupPath, elsewhere).For(token), "4033815"},
		"no balance scope":    {balanceOf(a.alfa, topupOnly), "4031101"},
		"no top-up scope":     {topupFor(a.alfa, balanceOnly), "4033801"},
		"another client":      {topupFor(a.client(a.Bravo.Live).WithToken(), token), "4013802"},
		"its own sandbox":     {topupFor(a.client(a.Alfa.Sandbox).WithToken(), token), "4013802"},
		"the refresh token":   {topupFor(a.alfa, granted.Field("refreshToken")), "4013802"},
		"the B2B token":       {topupFor(a.alfa, a.alfa.Token), "4013802"},
		"no token, no number": {topupFor(a.alfa, token).With("Authorization-Customer", ""), "4003802"},
		"no device":           {topupFor(a.alfa, token).With("X-DEVICE-ID", ""), "4003802"},
		"no address":          {topupFor(a.alfa, token).With("X-IP-ADDRESS", "172.24.281.24"), "4003801"},
		"no latitude":         {topupFor(a.alfa, token).With("X-LATITUDE", "106.8"), "4003801"},
		"no code":             {a.alfa.GrantRequest(snaptest.CustomerTokenPath, `{"grantType":"authorization_code"}`), "4007402"},
		"another grant":       {a.alfa.GrantRequest(snaptest.CustomerTokenPath, `{"grantType":"client_credentials"}`), "4007401"},
		"a token as a code":   {a.alfa.Exchange(token), "4017400"},
	} {
		t.Run(name, func(t *testing.T) { expect(t, refused.request, refused.code) })
	}

	Must(t, a.Requests.Flush(t.Context()))
	logged := Value[string](a.World, `select string_agg(api_requests::text, '') from api_requests`)
	for _, secret := range []string{code, token, granted.Field("refreshToken")} {
		Equal(t, "a token's signature in the request log",
			strings.Contains(logged, secret[strings.LastIndex(secret, "."):]), false)
	}
	answer := Value[string](a.World, `select answer from api_requests where code = '2001100'`)
	Equal(t, "the name in a masked balance", strings.Contains(models.MaskCustomers(answer), "Citra"), false)
	Must(t, a.VerifyAudit())
}

func TestAnAuthCodeIsBriefSingleUseAndItsClientsAlone(t *testing.T) {
	t.Parallel()
	a := start(t)
	l := a.OfferLinking()
	code, late := l.AuthCode(a.Alfa, Wallet, models.ScopeTopup), l.AuthCode(a.Alfa, Wallet, models.ScopeTopup)
	expect(t, a.client(a.Bravo.Live).Exchange(code), "4017400")
	expect(t, a.alfa.Exchange(code+"A"), "4017400")

	answers := a.atOnce(a.alfa.Exchange(code), listen(t, a.Node()))
	Equal(t, "refusals", answers[`{"responseCode":"4017400","responseMessage":"Unauthorized"}`], 7)
	for text := range answers {
		if token := (snaptest.Answer{Text: text}).Field("accessToken"); token != "" {
			expect(t, topupFor(a.alfa, token), "2003800")
		}
	}
	Equal(t, "top-ups", Value[int](a.World, `select count(*) from topups`), 1)

	a.Clock.Advance(consent.AuthCodeLifetime)
	expect(t, a.alfa.Exchange(late), "4017400")
}

func TestRefreshTokensRotateAndReusingAnOldOneEndsTheLink(t *testing.T) {
	t.Parallel()
	a := start(t)
	l := a.OfferLinking()
	first, idle := l.Tokens(a.Alfa, Wallet), l.Tokens(a.Alfa, ActiveWallet(1))
	Equal(t, "different answers to one refresh",
		len(a.atOnce(a.alfa.Refresh(first.Refresh), listen(t, a.Node()))), 1)
	a.Clock.Advance(consent.Grace)
	second := expect(t, a.alfa.Refresh(first.Refresh), "2007400")
	Equal(t, "refreshes",
		Value[int](a.World, `select count(*) from audit_events where action = 'consent_renewed'`), 1)
	expect(t, topupFor(a.alfa, first.Access), "2003800")

	a.Clock.Advance(time.Second)
	expect(t, topupFor(a.alfa, first.Access), "4013802")
	third := expect(t, a.alfa.Refresh(second.Field("refreshToken")), "2007400")
	expect(t, a.client(a.Bravo.Live).Refresh(first.Refresh), "4017400")
	expect(t, topupFor(a.alfa, third.Field("accessToken")), "2003800")

	expect(t, a.alfa.Refresh(first.Refresh), "4017400")
	expect(t, topupFor(a.alfa, third.Field("accessToken")), "4013802")
	expect(t, a.alfa.Refresh(third.Field("refreshToken")), "4017400")
	Equal(
		t,
		"why",
		Value[string](
			a.World,
			`select after->>'unlinked_by' from audit_events where action = 'consent_ended'`,
		),
		"by_reuse",
	)

	a.Clock.Set(Start.Add(consent.RefreshLifetime))
	expect(t, a.alfa.Refresh(idle.Refresh), "4017400")
	expect(t, balanceOf(a.alfa.WithToken(), idle.Access), "2001100")
	a.Clock.Set(Start.Add(consent.TokenLifetime))
	expect(t, balanceOf(a.alfa.WithToken(), idle.Access), "4011102")
	Must(t, a.VerifyAudit())
}

func TestWhateverEndsOrStopsALinkBitesAtOnceOnAnotherNode(t *testing.T) {
	t.Parallel()
	a, ctx := start(t), t.Context()
	l, far := a.OfferLinking(), a.alfa
	far.URL = listen(t, a.Node())
	unbind := func(body string) *snaptest.Request {
		return a.alfa.Request(snaptest.UnbindingPath, body).With("CHANNEL-ID", "")
	}
	restrict := func(link models.CustomerTokens, status models.WalletStatus) {
		Must(
			t,
			a.Wallets.Restrict(
				ctx,
				a.As(models.Risk),
				link.WalletID,
				forms.RestrictWallet(models.Form{"status": string(status), "reason": "For a test."}),
			),
		)
	}
	var last models.CustomerTokens
	for i, stop := range []func(models.CustomerTokens){
		func(link models.CustomerTokens) {
			expectFields(t, expect(t, unbind(`{"partnerReferenceNo":"u1"}`).For(link.Access), "2000900"),
				map[string]string{"linkId": link.Reference, "partnerReferenceNo": "u1", "unlinkResult": "success"})
		},
		func(link models.CustomerTokens) { expect(t, unbind(`{"tokenId":"`+link.Access+`"}`), "2000900") },
		func(link models.CustomerTokens) {
			byID := `{"linkId":"` + link.Reference + `"}`
			expect(t, a.client(a.Bravo.Live).WithToken().Request(snaptest.UnbindingPath, byID), "4040901")
			expect(t, unbind(`{"linkId":"another"}`).For(link.Access), "4030915")
			expect(t, unbind(`{}`), "4010904")
			expect(t, unbind(byID), "2000900")
			expect(t, unbind(byID), "2000900")
		},
		func(link models.CustomerTokens) {
			Refused(t, a.Consents.Unlink(ctx, a.As(models.Auditor), link.Reference, "For a test."), "error.forbidden")
			Must(t, a.Consents.Unlink(ctx, a.As(models.Officer), link.Reference, "For a test."))
		},
		func(link models.CustomerTokens) {
			a.SQL(`update consents set customer = '` + Wallet + `' where reference = '` + link.Reference + `'`)
		},
		func(link models.CustomerTokens) { restrict(link, models.WalletClosed) },
		func(link models.CustomerTokens) { restrict(link, models.WalletFrozen) },
	} {
		last = l.Tokens(a.Alfa, ActiveWallet(i))
		expect(t, balanceOf(far, last.Access), "2001100")
		stop(last)
		expect(t, balanceOf(far, last.Access), "4011102")
		expect(t, far.Refresh(last.Refresh), "4017400")
	}

	change, err := a.Wallets.ProposeReactivation(ctx, a.As(models.Risk), last.WalletID, "For a test.")
	Must(t, a.Approve(ctx, change, err))
	expect(t, balanceOf(a.alfa, last.Access), "2001100")
	Must(t, a.Onboarding.Terminate(ctx, a.As(models.Supervisor), a.Alfa.ID, "For a test."))
	expect(t, balanceOf(a.alfa, last.Access), "4011100")
	link, err := a.Consents.Get(ctx, a.As(models.Officer), last.Reference)
	Must(t, err)
	Equal(t, "a terminated partner's link", link.Status(a.Clock.Now()), models.ConsentStopped)
}

func TestASandboxLinkHasWhatItsClientPaidInAndEncryptedFieldsStayEncrypted(t *testing.T) {
	t.Parallel()
	a, ctx := start(t), t.Context()
	a.OfferLinking()
	request, err := a.Consents.Linking(ctx, consent.LinkInput{
		ClientID:    a.Alfa.Sandbox.ID,
		RedirectURL: RedirectURL,
		Scopes:      "TOPUP QUERY_BALANCE",
		State:       "s",
	})
	Must(t, err)
	visitor := consent.Visitor{Request: request}
	visitor.Token, err = a.Consents.Begin(ctx, visitor, Wallet)
	Must(t, errors.Join(err, a.Consents.CheckCode(ctx, visitor, keys.SecretText(models.SandboxCode))))
	code, err := a.Consents.CheckPIN(ctx, visitor, keys.SecretText(models.SandboxPIN))
	Must(t, err)

	a.Topup(a.Alfa, Wallet, 70_000*models.Rupiah) // which is real, and so none of the sandbox's business
	a.Edit(a.Alfa, models.Form{"encrypt_fields": "yes"})
	sandbox := a.client(a.Alfa.Sandbox).WithToken()
	token := expect(t, sandbox.Exchange(code), "2007400").Field("accessToken")
	expect(t, topupFor(sandbox, token), "2003800")
	expect(
		t,
		sandbox.Topup("named", keys.EncryptField(sandbox.Secret, Wallet), "10000.00").For(token),
		"2003800",
	)
	balance := expect(t, balanceOf(sandbox, token), "2001100")
	Equal(t, "the balance", balance.Field("accountInfos.amount.value"), "35000.00")
	Equal(t, "the consumer in the clear",
		strings.Contains(balance.Text, Wallet) || strings.Contains(balance.Text, "Pelanggan"), false)
}
