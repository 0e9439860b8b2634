package snapapi_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

const tokenPath = "/v1.0/access-token/b2b"

// until moves the clock on by step, each time that a top-up's transfer has been dealt with, until it has that status.
func (a api) until(t *testing.T, reference, status string, step time.Duration) {
	t.Helper()
	Eventually(t, reference+" has the status "+status, func() bool {
		before := a.sayings()
		if a.statusOf(reference) == status {
			return true
		}
		a.Clock.Advance(step)
		Eventually(t, "the transfer is dealt with",
			func() bool { return a.sayings() > before || a.statusOf(reference) == status })
		return false
	})
}

func (a api) sayings() int { return Value[int](a.World, `select coalesce(sum(times), 0) from sayings`) }

// notify posts a notification as an upstream would, and returns the HTTP status.
func (a api) notify(t *testing.T, body string) int {
	t.Helper()
	response, err := http.Post(a.url+"/webhooks/OVO", "application/json", strings.NewReader(body))
	Must(t, err)
	Must(t, response.Body.Close())
	return response.StatusCode
}

func TestAnOrderThatNeverLeftDoesNotKeepARefusalFromFailingIt(t *testing.T) {
	a, s := scripted(t)
	Must(t, a.EditUpstream(t.Context(), "OVO", formstest.EditUpstream(models.Form{"signature_kind": models.Symmetric})))
	s.play([]string{code("4043811")}, []string{code("4043901")})
	s.lines[tokenPath] = []string{
		"503 <html>",
		`200 {"responseCode":"2007300","accessToken":"t","expiresIn":"900"}`,
	}

	expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)), "2023800")
	a.until(t, "1", "06", time.Second)
	expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)), "4043811")
	Equal(t, "orders sent", s.asked(snaptest.TopupPath), 1)
	Equal(t, "balance", a.BalanceOf(a.Alfa), Balance)
}

func TestAnOrderThatIsNotTakenUpIsTriedForTwoMinutesAndThenFails(t *testing.T) {
	a, s := scripted(t)
	for _, answer := range []string{"4013800", "4293800"} {
		s.play([]string{code(answer)}, nil)
		expect(t, a.alfa.Request(snaptest.TopupPath, atOVO(answer, Wallet)), "2023800")
		a.until(t, answer, "06", time.Minute)
		Equal(t, "orders sent, at 0, 1 and 2 minutes", s.asked(snaptest.TopupPath), 3)
		expect(t, a.alfa.Request(snaptest.TopupPath, atOVO(answer, Wallet)), "4033815")
	}

	s.play([]string{code("4293800"), code("2003800")}, nil)
	expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("later", Wallet)), "2023800")
	a.until(t, "later", "00", time.Second)

	gone := httptest.NewServer(nil)
	gone.Close()
	Must(t, a.EditUpstream(t.Context(), "OVO", formstest.EditUpstream(models.Form{"base_url": gone.URL})))
	expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("no connection", Wallet)), "2023800")
	a.until(t, "no connection", "06", time.Minute)
	Equal(t, "balance", a.BalanceOf(a.Alfa), Balance-gross)
	Must(t, a.Verify())
}

func TestOneUnknownAttemptKeepsEveryLaterRefusalFromFailingTheOrder(t *testing.T) {
	a, s := scripted(t)
	s.play([]string{"drop", code("4293800"), code("4043811")}, []string{code("4043901")})
	expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)), "2023800")
	a.inquiries(t, s, 4, 5*time.Minute)
	Equal(t, "status", a.statusOf("1"), "03")
	Equal(t, "balance", a.BalanceOf(a.Alfa), Balance-gross)
}

func TestAnAdminCanMarkARefusalAsUnknown(t *testing.T) {
	a, s := scripted(t)
	Refused(t, a.EditUpstream(t.Context(), "OVO", formstest.EditUpstream(models.Form{"unknown_codes": "2003800"})),
		"error.refusal_code")
	Must(
		t,
		a.EditUpstream(
			t.Context(),
			"OVO",
			formstest.EditUpstream(models.Form{"unknown_codes": " 4033815;\r\n404XX14, "}),
		),
	)
	for _, answer := range []string{"4033815", "4043814"} {
		s.play([]string{code(answer)}, []string{status("00")})
		expect(t, a.alfa.Request(snaptest.TopupPath, atOVO(answer, Wallet)), "2023800")
		a.until(t, answer, "00", time.Second)
	}
}

func TestAHoldDoesNotUseUpTheTimeInWhichAnOrderIsSentAgain(t *testing.T) {
	a, s := scripted(t)
	a.SetRule(
		models.LargeAmount,
		formstest.EditRule(models.Form{"rule_action": "hold", "above_amount": "1.000", "hold_hours": "24"}),
	)
	s.play([]string{"drop", code("2003800")}, []string{code("4043901")})
	reference := expect(
		t,
		a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)),
		"2023800",
	).Field("referenceNo")
	a.Clock.Advance(3 * time.Hour)
	release := func() error {
		return a.Topups.Review(
			t.Context(),
			a.As(models.Risk),
			reference,
			forms.Review(models.Form{"verdict": "release", "reason": "Checked."}),
		)
	}
	Must(t, a.Upstreams.Pause(t.Context(), a.As(models.Supervisor), "OVO", "It loses orders."))
	Refused(t, release(), "error.release_paused")
	Must(t, a.EditUpstream(t.Context(), "OVO", nil))
	Must(t, release())
	Eventually(t, "it is sent", func() bool { return a.sayings() > 0 })
	stuck, err := a.Topups.Stuck(t.Context(), a.As(models.Finance), topups.StuckFilter{})
	Must(t, err)
	Equal(t, "it is shown as finance's", stuck.Items[0].NeedsFinance(a.Clock.Now()), false)
	a.until(t, "1", "00", 5*time.Minute)
	Equal(t, "orders sent", s.asked(snaptest.TopupPath), 2)
}

func TestAPausedUpstreamIsOnlyAskedForStatus(t *testing.T) {
	a, s := scripted(t)
	s.play([]string{"drop", code("4293800"), code("2003800")}, []string{code("4043901")})
	expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("unknown", Wallet)), "2023800")
	expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("unpaid", Wallet)), "2023800")
	Must(t, a.Upstreams.Pause(t.Context(), a.As(models.Supervisor), "OVO", "It loses orders."))

	a.inquiries(t, s, 4, 11*time.Minute)
	expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("unknown", Wallet)), "2023800")
	Equal(t, "orders sent", s.asked(snaptest.TopupPath), 2)
	Equal(t, "the one that cannot have been paid", a.statusOf("unpaid"), "06")

	Must(t, a.EditUpstream(t.Context(), "OVO", nil))
	a.until(t, "unknown", "00", 5*time.Minute) // although over 30 minutes have passed
	Equal(t, "balance", a.BalanceOf(a.Alfa), Balance-gross)
}

func TestAChangeFromBeforeAPauseDoesNotEndIt(t *testing.T) {
	a, _ := scripted(t)
	ctx := t.Context()
	admin := a.As(models.Admin)
	ovo, err := a.Upstreams.Get(ctx, admin, "OVO")
	Must(t, err)
	form := models.Form(ovo.Settings.Facts())
	form["name"] = "Another name"
	form["reason"] = "It was renamed."
	change, err := a.Upstreams.Propose(ctx, admin, "OVO", forms.Upstream(form), upstream.Credentials{})
	Must(t, err)
	Must(t, a.Upstreams.Pause(ctx, a.As(models.Supervisor), "OVO", "It pays twice."))

	Refused(t, a.Approve(ctx, change, nil), "error.outdated")
	Equal(t, "paused", Value[bool](a.World, `select paused from upstreams`), true)
}

func TestANotificationIsOnlyAReasonToAskAtOnce(t *testing.T) {
	a, s := scripted(t)
	s.play([]string{code("2023800")}, []string{status("03"), status("00"), status("00"), status("04")})
	reference := expect(
		t,
		a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)),
		"2023800",
	).Field("referenceNo")
	// The clock stands still, so only a notification makes the top-up due.
	says := func(status string) string {
		before := a.sayings()
		Equal(
			t,
			"HTTP status",
			a.notify(
				t,
				fmt.Sprintf(
					`{"originalPartnerReferenceNo":%q,"latestTransactionStatus":%q}`,
					reference,
					status,
				),
			),
			200,
		)
		Eventually(t, "the upstream has answered", func() bool { return a.sayings() > before })
		return a.statusOf("1")
	}
	Equal(t, "told failed, and answered pending", says("06"), "03")
	Equal(t, "told and answered paid", says("00"), "00")
	Equal(t, "told refunded, and answered paid", says("04"), "00")
	Eventually(t, "it is asked after no more",
		func() bool { return Value[int](a.World, `select count(*) from transfers`) == 0 })
	Equal(t, "told and answered refunded", says("04"), "04")

	Equal(t, "of no top-up", a.notify(t, `{"originalPartnerReferenceNo":"NONE"}`), 200)
	Equal(t, "inquiries", s.asked(snaptest.StatusPath), 4)
	Equal(t, "balance", a.BalanceOf(a.Alfa), Balance)
}

func TestAFloodOfNotificationsIsRefused(t *testing.T) {
	a, s := scripted(t)
	s.play([]string{code("2023800")}, []string{status("03")})
	reference := expect(
		t,
		a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)),
		"2023800",
	).Field("referenceNo")
	for range 100 {
		if a.notify(t, `{"originalPartnerReferenceNo":"`+reference+`"}`) == http.StatusTooManyRequests {
			return
		}
	}
	t.Error("100 notifications in one instant were all taken")
}

func TestANotificationCannotHaveAnOrderSentTwiceAtOnce(t *testing.T) {
	a := start(t)
	arrived, answer := make(chan struct{}, 10), make(chan struct{})
	url := a.Serve(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == snaptest.StatusPath {
			fmt.Fprint(w, `{"responseCode":"4043901"}`)
			return
		}
		arrived <- struct{}{}
		<-answer
		fmt.Fprint(w, `{"responseCode":"2003800"}`)
	})
	Must(
		t,
		a.AddUpstream(
			t.Context(),
			"OVO",
			a.Bravo.Live,
			formstest.EditUpstream(models.Form{"base_url": url, "signature_kind": models.Asymmetric}),
		),
	)
	go a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)).Send()
	<-arrived
	reference := Value[string](a.World, `select reference from topups`)
	for asked := range 2 { // the second inquiry shows that the step of the first is over
		a.notify(t, `{"originalPartnerReferenceNo":"`+reference+`"}`)
		Eventually(t, "the upstream has said that it has no such order",
			func() bool { return a.sayings() > asked })
	}
	Equal(t, "other orders", len(arrived), 0)
	close(answer)
	Eventually(t, "it has succeeded", func() bool { return a.statusOf("1") == "00" })
}

func TestASuccessThatCarriesAnotherStatusIsNotBookedAsPaid(t *testing.T) {
	a, s := scripted(t)
	s.play([]string{accepted(`"03"`)}, []string{status("03"), status("06")})
	expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)), "2023800")
	a.until(t, "1", "06", time.Minute)
	Equal(t, "balance", a.BalanceOf(a.Alfa), Balance)
}
