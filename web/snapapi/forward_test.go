package snapapi_test

import (
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/google/go-cmp/cmp"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

const (
	createVAPath = "/v1.0/transfer-va/create-va"
	deleteVAPath = "/v1.0/transfer-va/delete-va"
)

func TestABackendGetsACheckedCallAsItWasSentWithAnAssertion(t *testing.T) {
	a := start(t)
	core := a.forward("27")
	const answered = `{ "responseCode":"2002700", "responseMessage":"Ok", "z":1.50 }`
	core.says(200, answered)

	const query = "?b=%2f&a=1"
	const spaced = "{ \"trxId\": \"é\\/\" }\n"
	request := a.alfa.Request("/openapi/rest/v1.1/transfer-va/create-va.htm"+query, `{"trxId":"é\/"}`).
		WithBody(spaced).
		With("Gerbang-Assertion", "made up").
		With("Gerbang-Partner", "made up").
		With("X-Request-Id", "made up").
		With("Cookie", "a=b").
		With("Origin", "www.alfa.example").
		For("the backend's own token")
	answer := expect(t, request, "2002700")
	Equal(t, "the answer", answer.Text, answered)

	got := core.last()
	Equal(t, "the target", got.Target, createVAPath+query)
	Equal(t, "the body", got.Body, spaced)
	requestID := answer.Header.Get("X-Request-Id")
	wantHeaders := http.Header{
		"Content-Length":    {strconv.Itoa(len(spaced))},
		"X-Request-Id":      {requestID},
		"Gerbang-Assertion": got.Header["Gerbang-Assertion"][:1],
	}
	for name := range strings.FieldsSeq("Content-Type X-Timestamp X-Partner-Id X-External-Id Channel-Id Origin Authorization-Customer X-Device-Id") {
		wantHeaders[name] = request.Header[name]
	}
	Equal(t, "the headers' differences", cmp.Diff(wantHeaders, got.Header), "")

	now := float64(a.Clock.Now().Unix())
	wantClaims := jwt.MapClaims{
		"iss": "http://gerbang.example", "aud": Core, "sub": a.Alfa.Live.ID, "jti": requestID,
		"iat": now, "exp": now + 60, "mode": "live", "service": "27",
		"partner": map[string]any{"number": float64(a.Alfa.ID), "name": a.Alfa.Name},
		"htm":     "POST", "htu": createVAPath + query,
		"body_sha256": fmt.Sprintf("%x", sha256.Sum256([]byte(spaced))),
	}
	Equal(t, "the claims' differences", cmp.Diff(wantClaims, a.verifiedClaims(t, got.Header.Get("Gerbang-Assertion"))), "")
}

func TestNoRefusedCallReachesTheBackend(t *testing.T) {
	a := start(t)
	core := a.forward("27")
	bravo := a.client(a.Bravo.Live).WithToken()
	call := func() *snaptest.Request { return a.alfa.Request(createVAPath, "{}") }

	expect(t, call().WithBody(`{"a":1}`), "4012700")
	expect(t, call().With("Authorization", "Bearer "+bravo.Token), "4012701")
	expect(t, call().With("X-EXTERNAL-ID", ""), "4002702")
	expect(t, call().With("X-EXTERNAL-ID", strings.Repeat("a", 65)), "4002701")
	expect(t, a.alfa.RequestAt(createVAPath, "{}", a.Clock.Now().Add(-time.Hour).Format(time.RFC3339)), "4012700")
	expect(t, bravo.Request(createVAPath, "{}"), "4032701")
	expect(t, a.alfa.Request("/v1.0/qr/qr-mpm-generate", "{}"), "4034701")
	expect(t, a.alfa.Request("/v1.0/qr/qr-mpm-notify", "{}"), "4035201")
	expect(t, a.alfa.Request("/any/v2/no-such-service", "{}"), "4040002")
	expect(t, a.alfa.RequestBy("GET", createVAPath, ""), "4052700")
	expect(t, a.alfa.Request(createVAPath, ""), "4002700")
	expect(t, a.alfa.Request(createVAPath, `{"a":1,"A":2}`), "4002700")
	Equal(t, "calls that reached the backend", core.count(), 0)

	longest := call().With("X-EXTERNAL-ID", strings.Repeat("a", 64)).With("CHANNEL-ID", "")
	expect(t, longest, "2002700")
	expect(t, longest, "4092700")
	a.Edit(a.Alfa, models.Form{"hours": "13:00-14:00"})
	expect(t, call(), "4032706")
	Must(t, a.Partners.Suspend(t.Context(), a.As(models.Supervisor), a.Alfa.ID, "For a test."))
	expect(t, call(), "4032719")
	Equal(t, "calls that reached the backend", core.count(), 1)
}

func TestMethodsAndPathsAreForwardedAsTheStandardHasThem(t *testing.T) {
	a := start(t)
	core := a.forward("31", "03", "46")
	for _, method := range []string{"DELETE", "POST"} {
		expect(t, a.alfa.RequestBy(method, "/snap/V2"+strings.TrimPrefix(deleteVAPath, "/v1.0")+"/", "{}"), "2003100")
		Equal(t, "the method", core.last().Method, method)
		Equal(t, "the target", core.last().Target, deleteVAPath)
	}
	expect(t, a.alfa.Request("/v1.0/otc/cashout/cancel", "{}"), "2004600")
	Equal(t, "the target", core.last().Target, "/v1.0/otc/cashout/cancel")

	const inquiry = "/v1.0/registration-card-inquiry/"
	expect(t, a.alfa.RequestBy("GET", inquiry+"Cust%20one", "").With("Content-Type", ""), "2000300")
	Equal(t, "the target", core.last().Target, inquiry+"Cust%20one")
	Equal(t, "the body", core.last().Body, "")
	for _, escape := range []string{"..", "%2e%2e", "a%2F..%2Fb", "..;x", "%252e"} {
		expect(t, a.alfa.RequestBy("GET", inquiry+escape, ""), "4040002")
	}
}

func TestABodyMayBeAMebibyte(t *testing.T) {
	a := start(t)
	core := a.forward("27")
	ofSize := func(size int) string { return `{"a":"` + strings.Repeat("b", size-8) + `"}` }
	expect(t, a.alfa.Request(createVAPath, ofSize(1<<20)), "2002700")
	Equal(t, "the body's size", len(core.last().Body), 1<<20)
	expect(t, a.alfa.Request(createVAPath, ofSize(1<<20+1)), "4002700")
	expect(t, a.alfa.Request(createVAPath, ofSize(1<<20)).With("X-PARTNER-ID", "stranger"), "4012700")
	expect(t, a.alfa.Request(snaptest.TopupPath, ofSize(64<<10+1)), "4003800")
	for range 20 { // more than a client's share of memory, unless each gives its part back
		expect(t, a.alfa.Request(createVAPath, ofSize(1<<20)), "2002700")
	}
}

func TestABackendThatIsSlowDeadOrTalksNonsense(t *testing.T) {
	a := start(t)
	core := a.forward("27")
	call := func() *snaptest.Request { return a.alfa.Request(createVAPath, "{}") }
	padded := func(size int) string {
		const start = `{"responseCode":"2002700","responseMessage":"Ok","a":"`
		return start + strings.Repeat("b", size-len(start)-2) + `"}`
	}

	for _, nonsense := range []string{"", "<html>", "[]", `"text"`, `{"a":`, "{} {}", padded(4<<20 + 1)} {
		core.says(200, nonsense)
		expect(t, call(), "5002702")
	}
	core.says(200, padded(4<<20))
	for range 8 {
		Equal(t, "the largest answer's size", len(expect(t, call(), "2002700").Text), 4<<20)
	}
	core.says(418, `{"responseCode":{"odd":true}}`)
	odd := call().Send()
	Equal(t, "the status of an odd answer", odd.Status, 418)
	Equal(t, "an odd answer", odd.Text, `{"responseCode":{"odd":true}}`)

	Must(t, a.EditBackend(t.Context(), Core, func(in *backends.SettingsInput) { in.Settings.TimeoutSeconds = 1 }))
	core.does(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	expect(t, call(), "5042700")
	core.does(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, "{")
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	expect(t, call(), "5042700")
	core.Close()
	expect(t, call(), "5002702")
}

func TestNoCallIsSentTwiceOnAConnectionThatBreaks(t *testing.T) {
	a := start(t)
	core := a.forward("27", "63")
	calls := map[string]func() *snaptest.Request{
		"5002702": func() *snaptest.Request { return a.alfa.Request(createVAPath, "{}") },
		"5006302": func() *snaptest.Request { return a.alfa.RequestBy("GET", "/v1.0/auth/payment", "") },
	}
	for code, call := range calls {
		core.saysCode("200xx00", "")
		Equal(t, "the call that opens a connection", call().Send().Status, 200)
		before := core.count()
		core.does(hangUp)
		expect(t, call(), code)
		Equal(t, "times that the call arrived", core.count()-before, 1)
	}
}

func TestABackendThatHangsHoldsUpNoOther(t *testing.T) {
	a := start(t)
	core := a.forward("27")
	Must(t, a.EditBackend(t.Context(), Core, func(in *backends.SettingsInput) { in.Settings.MaxCalls = 4 }))
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answerWith(w, r, 200, `{"responseCode":"200xx00","responseMessage":"Ok"}`)
	}))
	defer other.Close()
	Must(t, a.AddBackend(t.Context(), "QRIS", other.URL, nil))
	Must(t, a.Route(t.Context(), "QRIS", "47"))
	a.Grant(a.Alfa, "47")

	release := make(chan struct{})
	core.does(func(w http.ResponseWriter, r *http.Request) {
		<-release
		answerWith(w, r, 200, `{"responseCode":"200xx00","responseMessage":"Ok"}`)
	})
	var waiting sync.WaitGroup
	for range 3 { // the last quarter is kept for clients that have few
		waiting.Go(func() { expect(t, a.alfa.Request(createVAPath, "{}"), "2002700") })
	}
	Eventually(t, "the backend has three calls", func() bool { return core.count() == 3 })
	refused := expect(t, a.alfa.Request(createVAPath, "{}"), "4292700")
	Equal(t, "Retry-After", refused.Header.Get("Retry-After"), "1")
	expect(t, a.alfa.Request("/v1.0/qr/qr-mpm-generate", "{}"), "2004700")
	expect(t, a.alfa.Topup("r", Wallet, "10000.00"), "2003800")
	close(release)
	waiting.Wait()
}

func TestASandboxClientNeverReachesTheLiveURL(t *testing.T) {
	a := start(t)
	core := a.forward("27")
	sandbox := a.client(a.Alfa.Sandbox).WithToken()
	setSandboxURL := func(url string) {
		Must(t, a.EditBackend(t.Context(), Core, func(in *backends.SettingsInput) { in.Settings.SandboxURL = url }))
	}

	setSandboxURL(core.URL + "/uat/")
	expect(t, sandbox.Request(createVAPath, "{}"), "2002700")
	Equal(t, "the target", core.last().Target, "/uat"+createVAPath)
	claims := a.verifiedClaims(t, core.last().Header.Get("Gerbang-Assertion"))
	Equal(t, "the mode", claims["mode"], "sandbox")
	Equal(t, "htu", claims["htu"], "/uat"+createVAPath)

	setSandboxURL("")
	expect(t, sandbox.Request(createVAPath, "{}"), "4032701")
	Equal(t, "calls that reached the backend", core.count(), 1)
}

func TestOnePersonPausesABackendAndTwoResumeIt(t *testing.T) {
	a := start(t)
	core := a.forward("27")
	backend, err := a.Backends.Get(t.Context(), a.As(models.Admin), Core)
	Must(t, err)
	backend.Settings.Name = "Renamed"
	earlier, err := a.Backends.Propose(t.Context(), a.As(models.Admin), Core, backends.SettingsInput{Settings: backend.Settings, Reason: "A test."})
	Must(t, err)

	Must(t, a.Backends.Pause(t.Context(), a.As(models.Supervisor), Core, "A test."))
	expect(t, a.alfa.Request(createVAPath, "{}"), "5002702")
	Equal(t, "calls that reached the backend", core.count(), 0)
	Refused(t, a.Approve(t.Context(), earlier, nil), "error.overtaken")
	Must(t, a.EditBackend(t.Context(), Core, nil))
	expect(t, a.alfa.Request(createVAPath, "{}"), "2002700")
	Must(t, a.VerifyAudit())
}

func TestTopupsAndCustomerTokensCanBeForwarded(t *testing.T) {
	a := start(t)
	core := a.forward(models.ServiceTopup, models.ServiceCustomerToken)

	expect(t, a.alfa.Topup("r", NoWallet, "10000.00"), "2003800")
	expect(t, a.alfa.Status("r"), "2003900")
	expect(t, a.alfa.Topup("large", Wallet, "10000000.01"), "4033802")
	expect(t, a.alfa.Topup("small", Wallet, "9999.00"), "4043813")
	Equal(t, "the partner's balance here", a.BalanceOf(a.Alfa), Balance)
	expect(t, a.alfa.Request(snaptest.BalancePath, "{}"), "4031101")

	expect(t, a.alfa.Exchange("code").With("X-PARTNER-ID", a.Bravo.Live.ID), "2007400")
	Equal(t, "X-PARTNER-ID", core.last().Header.Get("X-PARTNER-ID"), a.Alfa.Live.ID)
	expect(t, a.client(a.Bravo.Live).Exchange("code"), "4037401")
	page := (&snaptest.Request{Method: "GET", URL: a.url + "/x/v1.0/get-auth-code", Header: http.Header{}}).Send()
	Equal(t, "the consent page's status", page.Status, http.StatusForbidden)
}

func TestATopupIsNotPaidAgainByWhoeverAnswersServiceThirtyEightNext(t *testing.T) {
	a := start(t)
	expect(t, a.alfa.Topup("booked", Wallet, "10000.00"), "2003800")
	balance := a.BalanceOf(a.Alfa)

	core := a.forward(models.ServiceTopup)
	expect(t, a.alfa.Topup("booked", Wallet, "10000.00"), "2003800")
	expect(t, a.alfa.Topup("booked", Wallet, "20000.00"), "4043818")
	Equal(t, "its status", a.alfa.Status("booked").Send().Field("latestTransactionStatus"), "00")
	Equal(t, "calls that the backend got", core.count(), 0)

	core.saysCode("2003800", `,"referenceNo":"CORE-1"`)
	expect(t, a.alfa.Topup("paid", Wallet, "10000.00"), "2003800")
	core.does(hangUp)
	expect(t, a.alfa.Topup("unknown", Wallet, "10000.00"), "5003802")
	core.saysCode("4033814", "")
	expect(t, a.alfa.Topup("refused", Wallet, "10000.00"), "4033814")

	Must(t, a.Route(t.Context(), models.BuiltIn, models.ServiceTopup))
	repeat := a.alfa.Topup("paid", Wallet, "10000.00").Send()
	Equal(t, "the repeat's code", repeat.Code, "2003800")
	Equal(t, "the repeat's reference", repeat.Field("referenceNo"), "CORE-1")
	expect(t, a.alfa.Topup("paid", Wallet, "20000.00"), "4043818")
	expect(t, a.alfa.Topup("unknown", Wallet, "10000.00"), "2023800")
	Equal(t, "the paid one", a.alfa.Status("paid").Send().Field("latestTransactionStatus"), "00")
	Equal(t, "the other", a.alfa.Status("unknown").Send().Field("latestTransactionStatus"), "03")
	Equal(t, "the balance after the repeats", a.BalanceOf(a.Alfa), balance)

	expect(t, a.alfa.Topup("refused", Wallet, "10000.00"), "2003800")
	Equal(t, "the refused one is paid now", a.BalanceOf(a.Alfa) < balance, true)
}

func TestUnbindingIsNotForwardedWhileGerbangMakesTheLinks(t *testing.T) {
	a := start(t)
	Must(t, a.AddBackend(t.Context(), Core, "http://127.0.0.1:1", nil))
	Refused(t, a.Route(t.Context(), Core, models.ServiceUnbinding), "error.unbinding_apart")
	Must(t, a.Route(t.Context(), Core, models.ServiceUnbinding, models.ServiceCustomerToken))
}

func TestAnAssertionKeyIsPublishedBeforeItSignsAndAfter(t *testing.T) {
	a := start(t)
	core := a.forward("27")
	assertion := func() string {
		expect(t, a.client(a.Alfa.Live).Request(createVAPath, "{}"), "2002700")
		return core.last().Header.Get("Gerbang-Assertion")
	}
	headerOf := func(token string) string { return strings.Split(token, ".")[0] }
	first := assertion()

	input := approvals.ProviderKeyInput{ProviderKey: models.ProviderAssertion, NoticeDays: 1, Reason: "A test."}
	change, err := a.Approvals.ProposeProviderKey(t.Context(), a.As(models.Admin), input)
	Must(t, a.Approve(t.Context(), change, err))
	a.Clock.Advance(24*time.Hour - time.Second)
	lastOld := assertion()
	Equal(t, "the key during the notice", headerOf(lastOld), headerOf(first))

	a.Clock.Advance(2 * time.Second)
	Eventually(t, "the new key signs", func() bool { return headerOf(assertion()) != headerOf(first) })
	a.verifiedClaims(t, assertion())
	a.verifiedClaims(t, lastOld)
}
