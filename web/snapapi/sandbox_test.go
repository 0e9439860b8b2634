package snapapi_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/balances"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestEachSandboxNumberPlaysItsPart(t *testing.T) {
	a := start(t)
	sandbox := a.client(a.Alfa.Sandbox).WithToken()
	play := func(when string, want []string) {
		for i, outcome := range want {
			number := fmt.Sprint("628110000000", i+1)
			code, status := sandbox.Topup(number, number, "10000.00").
				Send().
				Code, sandbox.Status(number).
				Send()
			Equal(t, when+" "+number,
				strings.TrimSpace(code+" "+status.Code+" "+status.Field("latestTransactionStatus")),
				outcome)
		}
	}
	spent := func() models.Money {
		left, _ := models.ParseDecimal(balance(sandbox).Send().Field("accountInfos.amount.value"))
		Must(t, a.Verify())
		return (balances.TestMoney - left) / models.Rupiah
	}
	outcomes := []string{
		"4043811 2003900 06",
		"4033805 2003900 06",
		"4033823 2003900 06",
		"2023800 2003900 03",
		"2023800 2003900 03",
		"5043800 2003900 00",
		"2023800 2003900 03",
		"5003801 4043901",
		"2003800 2003900 00",
	}
	play("at first", outcomes)
	Equal(t, "paid or held", spent(), 5*11_000)

	a.Clock.Advance(topups.SandboxDelay)
	for Value[int](a.World, `select count(*) from topups where status = 'pending'`) > 1 {
		time.Sleep(20 * time.Millisecond)
	}
	outcomes[3], outcomes[4], outcomes[5] = "2003800 2003900 00", "4033815 2003900 06", "2003800 2003900 00"
	play("after three seconds", outcomes)
	Equal(t, "after the refund", spent(), 4*11_000)
	Must(t, a.Balances.Refill(t.Context(), a.Alfa.PIC.Actor, a.Alfa.ID, ""))
	Equal(t, "after a refill", spent(), 0)
	expect(t, a.alfa.Topup("live", "6281100000004", "10000.00"), "4043811")
}

func TestTheChecklistTicksItselfFromSandboxTrafficOnly(t *testing.T) {
	a := start(t, func(c *instance.Config) { c.ArchiveDir = t.TempDir() })
	sandbox := a.client(a.Alfa.Sandbox).WithToken()
	passed := func(sent ...*snaptest.Request) (names []string) {
		for _, request := range sent {
			request.Send()
		}
		Must(t, a.Requests.Flush(t.Context()))
		list, err := a.Requests.Checklist(t.Context(), a.Alfa.PIC.Actor, a.Caller(a.Alfa).Partner)
		Must(t, err)
		for _, trial := range list {
			if len(trial.Evidence) > 0 {
				names = append(names, fmt.Sprint(trial.Name, len(trial.Evidence)))
			}
		}
		return names
	}
	Equal(t, "live", len(passed(a.alfa.Topup("a", Wallet, "10000.00"), balance(a.alfa))), 0)
	Equal(t, "halves", fmt.Sprint(passed(
		sandbox.Topup("a", Wallet, "10000.00"), sandbox.Topup("b", Wallet, "10000.00"), sandbox.Status("a"),
		sandbox.Topup("c", "6281100000007", "10000.00"), sandbox.Topup("d", "6281100000006", "10000.00"),
	)), "[success1]")
	Equal(t, "all", fmt.Sprint(passed(
		sandbox.Topup(
			"b",
			Wallet,
			"10000.00",
		),
		sandbox.Status("c"),
		sandbox.Status("d"),
		balance(sandbox),
		sandbox.Topup("e", "6281100000001", "10000.00"),
		sandbox.Topup(
			"f",
			"6281100000002",
			"10000.00",
		),
		sandbox.Request(snaptest.InquiryPath, snaptest.OrderBody("g", Wallet, "10000.00")),
	)), "[inquiry1 success1 unknown_customer1 frozen_wallet1 repeat2 pending2 timeout2 balance1]")

	before := fmt.Sprint(passed())
	a.Clock.Advance(92 * 24 * time.Hour)
	archived, err := a.Requests.Archive(t.Context())
	Must(t, err)
	Equal(t, "some requests are archived", archived > 0, true)
	Equal(t, "what has passed, afterwards", fmt.Sprint(passed()), before)
}

func TestRealAnswersMatchTheOpenAPIDescription(t *testing.T) {
	a, ctx := start(t), t.Context()
	description, err := openapi3.NewLoader().LoadFromData(snap.OpenAPI)
	Must(t, err)
	Must(t, description.Validate(ctx))
	Equal(t, "version", description.OpenAPI, "3.1.0")
	Equal(t, "routes", description.Paths.Len(), len(snap.Paths))
	untried := map[string]bool{}
	for _, service := range models.BuiltInServices {
		path := snap.Paths[service]
		if untried[path] = true; description.Paths.Find(path) == nil {
			t.Fatalf("describe %s in models/snap/openapi.yaml", path)
		}
	}
	check := func(sent *snaptest.Request, answer snaptest.Answer) (requestErr, answerErr error) {
		request, err := http.NewRequestWithContext(ctx, sent.Method, sent.URL, strings.NewReader(sent.Body))
		Must(t, err)
		request.Header = sent.Header
		item := description.Paths.Find(request.URL.Path)
		delete(untried, request.URL.Path)
		input := &openapi3filter.RequestValidationInput{
			Request: request,
			Options: &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc},
			Route: &routers.Route{
				Spec:      description,
				Path:      request.URL.Path,
				PathItem:  item,
				Method:    sent.Method,
				Operation: item.Post,
			},
		}
		return openapi3filter.ValidateRequest(
				ctx,
				input,
			), openapi3filter.ValidateResponse(
				ctx,
				&openapi3filter.ResponseValidationInput{
					RequestValidationInput: input,
					Status:                 answer.Status,
					Header:                 answer.Header,
					Body:                   io.NopCloser(strings.NewReader(answer.Text)),
				},
			)
	}
	sandbox := a.client(a.Alfa.Sandbox).WithToken()
	sent := []*snaptest.Request{
		sandbox.TokenRequest(),
		sandbox.TokenRequest().With("X-SIGNATURE", "AAAA"),
		balance(sandbox),
		sandbox.Status("none"),
		a.client(a.Alfa.Live).Request("/v1.0/key-package", "{}"),
	}
	linking := a.OfferLinking()
	link := linking.Tokens(a.Alfa, Wallet)
	sent = append(
		sent,
		a.alfa.Exchange(linking.AuthCode(a.Alfa, Wallet, models.ScopeTopup)),
		a.alfa.Refresh(link.Refresh),
		a.alfa.Exchange("none"),
		topupFor(
			a.alfa,
			link.Access,
		),
		balanceOf(a.alfa, link.Access),
		a.alfa.Request(snaptest.UnbindingPath, "{}").For(link.Access),
	)
	for n := range 9 {
		number := fmt.Sprint("628110000000", n+1)
		sent = append(
			sent,
			sandbox.Request(snaptest.InquiryPath, snaptest.OrderBody(number, number, "10000.00")),
			sandbox.Topup(number, number, "10000.00"),
			sandbox.Status(number),
		)
	}
	for _, request := range sent {
		answer := request.Send()
		if requestErr, answerErr := check(request, answer); requestErr != nil || answerErr != nil {
			t.Errorf("%s %s: %v, %v", request.URL, answer.Text, requestErr, answerErr)
		}
	}
	for path := range untried {
		t.Errorf("send a request to %s in this test", path)
	}
	wrong := sandbox.Topup("x", Wallet, "10000")
	answer := sandbox.Topup("x", Wallet, "10000.00").Send()
	answer.Text = strings.Replace(answer.Text, "referenceNo", "reference", 1)
	requestErr, answerErr := check(wrong, answer)
	Equal(t, "a faulty request is found", requestErr != nil, true)
	Equal(t, "a faulty answer is found", answerErr != nil, true)
}
