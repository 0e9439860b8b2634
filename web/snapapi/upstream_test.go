package snapapi_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

const gross = 10_000*models.Rupiah + Fee

func atOVO(reference, customer string) string {
	return strings.TrimSuffix(
		snaptest.OrderBody(reference, customer, "10000.00"),
		"}",
	) + `,"additionalInfo":{"walletCode":"ovo"}}`
}

func (a api) statusOf(reference string) string {
	return a.alfa.Status(reference).Send().Field("latestTransactionStatus")
}

func TestASecondGerbangIsAnUpstream(t *testing.T) {
	for _, signature := range models.SignatureKinds {
		t.Run(signature, func(t *testing.T) {
			a, ctx := start(t), t.Context()
			b := start(t, func(c *instance.Config) { c.Now = a.Clock.Now })
			Must(t, a.Allow(ctx, "127.0.0.1"))
			Must(t, b.Allow(ctx, "127.0.0.1"))
			Must(
				t,
				a.AddUpstream(
					ctx,
					"OVO",
					b.Bravo.Live,
					formstest.EditUpstream(models.Form{"base_url": b.url + "/snap/", "signature_kind": signature}),
				),
			)
			expect(
				t,
				a.alfa.Request(snaptest.TopupPath, atOVO("2", FrozenWallet)),
				"4033805",
			) // before a webhook, which names no cause, can outrun the answer
			b.Edit(
				b.Bravo,
				models.Form{"callback_url": a.url + "/webhooks/ovo?x=1", "callback_format": "ewallet-topup"},
			)

			expectFields(
				t,
				expect(t, a.alfa.Request(snaptest.InquiryPath, atOVO("1", Wallet)), "2003700"),
				map[string]string{"customerName": "Citra Contoh", "feeAmount.value": "1000.00"},
			)
			expect(t, a.alfa.Request(snaptest.InquiryPath, atOVO("1", NoWallet)), "4043711")
			paid := expect(
				t,
				a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)),
				"2003800",
			).Field("referenceNo")
			expect(
				t,
				a.alfa.Request(snaptest.TopupPath, strings.Replace(atOVO("3", Wallet), "ovo", "dana", 1)),
				"4003801",
			)
			expect(
				t,
				a.alfa.Request(snaptest.TopupPath, strings.Replace(atOVO("1", Wallet), "ovo", "emoney", 1)),
				"4043818",
			)
			a.Edit(a.Alfa, models.Form{"default_wallet": " ovo"})
			expect(t, a.alfa.Topup("1", Wallet, "10000.00"), "2003800")
			expect(t, a.alfa.Topup("4", Wallet, "10000.00"), "2003800")
			Equal(t, "the partner's balance", a.BalanceOf(a.Alfa), Balance-2*gross)
			Equal(t, "the provider's balance at its upstream", b.BalanceOf(b.Bravo), Balance-2*gross)
			Equal(t, "our own wallets",
				Value[int](a.World, `select sum(balance) from accounts where kind = 'wallet'`), 0)

			Must(
				t,
				b.Settle(
					ctx,
					Value[string](
						b.World,
						`select reference from topups where partner_reference = '`+paid+`'`,
					),
					models.TopupRefunded,
				),
			)
			Eventually(t, "its webhook has refunded ours", func() bool { return a.statusOf("1") == "04" })
			expect(t, a.alfa.Topup("1", Wallet, "10000.00"), "4043804")
			Equal(t, "after the refund", a.BalanceOf(a.Alfa), Balance-gross)
			Must(t, b.Requests.Flush(ctx))
			Equal(
				t,
				"tokens asked for",
				Value[int](
					b.World,
					fmt.Sprint(
						`select count(*) from api_requests where service = '73' and partner_id = `,
						b.Bravo.ID,
					),
				),
				map[string]int{models.Symmetric: 1}[signature],
			)

			upstream, err := a.Upstreams.Get(ctx, a.As(models.Admin), "OVO")
			Must(t, err)
			for clientID, want := range map[string]bool{b.Bravo.Live.ID: true, b.Alfa.Live.ID: false} {
				upstream.Settings.ClientID = clientID
				probes, err := a.Upstreams.Test(ctx, a.As(models.Admin), upstream)
				Must(t, err)
				Equal(t, fmt.Sprint(probes), probes[len(probes)-1].Passed, want)
			}
			Must(t, a.Verify())
			Must(t, b.Verify())
		})
	}
}

// script is an upstream that answers each service with its next line, and then with the last again. A line is a status and a body.
type script struct {
	mu       sync.Mutex
	lines    map[string][]string
	requests []string
}

func (s *script) handle(w http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	s.mu.Lock()
	defer s.mu.Unlock()
	line := s.lines[r.URL.Path][0]
	if s.requests = append(s.requests, r.URL.Path); len(s.lines[r.URL.Path]) > 1 {
		s.lines[r.URL.Path] = s.lines[r.URL.Path][1:]
	}
	var status int
	if _, err := fmt.Sscan(line, &status); err != nil {
		panic(http.ErrAbortHandler)
	}
	w.WriteHeader(status)
	_, _ = io.WriteString(w, line[4:])
}

func (s *script) play(orders, inquiries []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests, s.lines = nil, map[string][]string{snaptest.TopupPath: orders, snaptest.StatusPath: inquiries}
}

func (s *script) asked(path string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return strings.Count(strings.Join(s.requests, " ")+" ", path+" ")
}

func code(code string) string {
	return code[:3] + ` {"responseCode":"` + code + `","responseMessage":"Scripted"}`
}

func status(status string) string {
	return `200 {"responseCode":"2003900","latestTransactionStatus":"` + status + `","originalReferenceNo":"THEIRS"}`
}

func accepted(status string) string {
	return `200 {"responseCode":"2003800","additionalInfo":{"latestTransactionStatus":` + status + `}}`
}

func scripted(t *testing.T) (api, *script) {
	t.Helper()
	a, s := start(t), new(script)
	a.alfa.Token = "" // which would expire
	Must(
		t,
		a.AddUpstream(
			t.Context(),
			"OVO",
			a.Bravo.Live,
			formstest.EditUpstream(models.Form{"base_url": a.Serve(s.handle), "signature_kind": models.Asymmetric}),
		),
	)
	return a, s
}

// inquiries moves the clock on until the upstream has been asked that many times, and its answer has been acted on.
func (a api) inquiries(t *testing.T, s *script, count int, step time.Duration) {
	t.Helper()
	for i := s.asked(snaptest.StatusPath); i < count; i++ {
		before := Value[int](a.World, `select coalesce(sum(times), 0) from sayings`)
		a.Clock.Advance(step)
		Eventually(t, "it has been asked", func() bool {
			return s.asked(snaptest.StatusPath) > i &&
				Value[int](a.World, `select sum(times) from sayings`) > before
		})
		time.Sleep(100 * time.Millisecond) // for an order that follows
	}
}

func TestOnlyADefiniteFailureGivesMoneyBack(t *testing.T) {
	a, s := scripted(t)
	for i, c := range []struct {
		orders, inquiries []string
		answer, status    string
	}{
		{[]string{code("4043811")}, nil, "4043811", "06"},
		{[]string{code("4033814")}, nil, "4033815", "06"}, // our funds there, not the partner's
		{[]string{`200 {"responseCode":4033823}`}, nil, "4033823", "06"},
		{[]string{`200 {"responseCode":"2003800","amount":{"value":10000,"currency":"IDR"}}`}, nil, "2003800", "00"},
		{[]string{"drop"}, []string{"drop", code("5003901"), status("03"), status("00")}, "2023800", "00"},
		{[]string{code("5043800")}, []string{status("06")}, "2023800", "06"},
		{[]string{"200 <html>"}, []string{status("05")}, "2023800", "06"},
		{[]string{`502 {"responseCode":"4043811"}`}, []string{status("04")}, "2023800", "06"},
		{[]string{code("4093800")}, []string{status("00")}, "2023800", "00"},
		{[]string{code("4093801")}, []string{status("00")}, "2023800", "00"},
		{[]string{code("4043818")}, []string{code("4043918"), status("00")}, "2023800", "00"},
		{[]string{code("4033816")}, []string{code("4033905"), status("00")}, "2023800", "00"},
		{[]string{code("4003802")}, nil, "4033815", "06"},
		{[]string{code("4033815")}, nil, "4033815", "06"},
		{[]string{code("4033803")}, nil, "4033803", "06"},
		{[]string{code("4053800")}, nil, "4033815", "06"},
		{[]string{code("4040002")}, nil, "4033815", "06"},
		{[]string{"404 <html>"}, []string{status("00")}, "2023800", "00"},
		{[]string{accepted(`"00"`)}, nil, "2003800", "00"},
		{[]string{accepted(`"06"`)}, []string{status("06")}, "2023800", "06"},
		{[]string{accepted(`{"code":3}`)}, []string{status("00")}, "2023800", "00"},
		{[]string{`200 {"responseCode":"2003800","latestTransactionStatus":"01"}`}, []string{status("00")}, "2023800", "00"},
		{[]string{`200 {"responseCode":"2003800","additionalInfo":[]}`}, nil, "2003800", "00"},
		{[]string{"200 \uFEFF" + `{"responseCode":"2003800"}`}, nil, "2003800", "00"},
		{[]string{`404 {"responseCode":"4043811","partnerReferenceNo":"ANOTHER"}`}, []string{status("00")}, "2023800", "00"},
		{[]string{code("5003800"), code("2003800")}, []string{code("4043901")}, "2023800", "00"},
		{[]string{code("5003800"), code("4033805")}, []string{status("07"), status("00")}, "2023800", "00"}, // the first had been on its way
	} {
		reference, before := fmt.Sprint(i), a.BalanceOf(a.Alfa)
		s.play(c.orders, c.inquiries)
		expect(t, a.alfa.Request(snaptest.TopupPath, atOVO(reference, Wallet)), c.answer)
		for asked := range c.inquiries {
			Equal(t, fmt.Sprint("the status of ", c), a.statusOf(reference), "03")
			Equal(t, fmt.Sprint("what is held for ", c), before-a.BalanceOf(a.Alfa), 11_000*models.Rupiah)
			a.inquiries(t, s, asked+1, 5*time.Minute)
		}
		Eventually(t, fmt.Sprint(c), func() bool { return a.statusOf(reference) == c.status })
		Equal(t, fmt.Sprint(c, " has cost"), before-a.BalanceOf(a.Alfa),
			map[string]models.Money{"00": gross}[c.status])
		Equal(t, fmt.Sprint(c, " was sent"), s.asked(snaptest.TopupPath), len(c.orders))
	}
	Equal(
		t,
		"left",
		Value[string](
			a.World,
			`select (select count(*) from transfers) || ' ' || (select count(*) from alarms)`,
		),
		"0 0",
	)
	Must(t, a.Verify())
}

func TestAnOrderThatIsNeverFoundGoesToFinanceAndTakesTwoPeople(t *testing.T) {
	a, s := scripted(t)
	ctx, finance := t.Context(), a.As(models.Finance)
	heard := make(chan string, 5)
	a.Receive(
		a.Alfa,
		models.SNAPFormat,
		func(_ http.ResponseWriter, r *http.Request) { heard <- r.Header.Get("X-Event-Id") },
	)
	s.play([]string{code("5003800")}, []string{code("4043901")})
	first := expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)), "2023800").Field("referenceNo")
	expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)), "2023800")
	a.inquiries(t, s, 4, 11*time.Minute)
	Equal(t, "sent within half an hour only", s.asked(snaptest.TopupPath), 3)
	Refused(t, a.EditUpstream(ctx, "OVO", formstest.EditUpstream(models.Form{"client_id": "another"})),
		"error.upstream_pending")

	stuck, err := a.Topups.Stuck(ctx, finance, topups.StuckFilter{})
	Must(t, err)
	Equal(t, "stuck top-ups", len(stuck.Items), 1)
	Equal(t, "which is stuck", stuck.Items[0].Reference, first)
	Equal(t, "what its upstream said", stuck.Items[0].Said, "4043901 Scripted")
	propose := func(form models.Form) (int64, error) {
		return a.Topups.ProposeSettlement(ctx, finance, first, forms.Settlement(form), topups.Evidence{})
	}
	_, err = propose(models.Form{"status": "failed"})
	Refused(t, err, "error.required")
	rival, err := propose(models.Form{"status": "succeeded", "evidence": "Ticket 1."})
	Must(t, err)
	Equal(t, "before approval", a.statusOf("1"), "03")
	Must(t, a.Settle(ctx, first, models.TopupFailed))
	Refused(t, a.Approve(ctx, rival, nil), "error.overtaken")
	Refused(t, a.Settle(ctx, first, models.TopupRefunded), "error.settled")
	Equal(t, "its status once settled", a.statusOf("1"), "06")
	Equal(t, "the balance", a.BalanceOf(a.Alfa), Balance)
	Equal(t, "the callback", <-heard, first+"-failed")

	Must(t, a.Upstreams.Pause(ctx, a.As(models.Supervisor), "OVO", "It loses orders."))
	expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("2", Wallet)), "4033815")
	Must(t, a.EditUpstream(ctx, "OVO", nil))
	expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("3", Wallet)), "2023800")
	Equal(t, "credentials in the vault",
		Value[int](a.World, `select count(*) from secrets where name like 'upstream/%'`), 2)
	Must(t, a.Verify())
}
