package snapapi_test

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestInquiryTopupStatusAndBalanceAgree(t *testing.T) {
	a := start(t)
	expectFields(
		t,
		expect(
			t,
			a.alfa.Request(snaptest.InquiryPath, snaptest.OrderBody("r", "08120000000", "25000.50")),
			"2003700",
		),
		map[string]string{
			"customerNumber":         Wallet,
			"customerName":           "Citra Contoh",
			"minAmount.value":        "10000.00",
			"maxAmount.value":        "10000000.00",
			"amount.value":           "25000.50",
			"feeAmount.value":        "1000.00",
			"feeAmount.currency":     "IDR",
			"customerMonthlyInLimit": "40000000",
		},
	)

	charges := map[string]string{
		"amount.value": "25000.50", "additionalInfo.feeAmount.value": "1000.00",
		"additionalInfo.grossAmount.value": "26000.50", "additionalInfo.balanceAfter.value": "999973999.50",
	}
	body := `{"partnerReferenceNo":"r","customerNumber":"08120000000","amount":{"value":"25000.50","currency":"IDR"},"feeAmount":{"value":"1.00","currency":"IDR"}}`
	topup := expect(t, a.alfa.Request(snaptest.TopupPath, body).With("X-EXTERNAL-ID", "e-1"), "2003800")
	expectFields(t, topup, charges)

	for _, id := range []string{`"originalPartnerReferenceNo":"r"`, `"originalExternalId":"e-1"`, `"originalReferenceNo":"` + topup.Field("referenceNo") + `"`} {
		status := expect(t, a.alfa.Request(snaptest.StatusPath, `{`+id+`,"serviceCode":"38"}`), "2003900")
		expectFields(t, status, charges)
		expectFields(
			t,
			status,
			map[string]string{
				"latestTransactionStatus": "00",
				"originalReferenceNo":     topup.Field("referenceNo"),
				"originalExternalId":      "e-1",
			},
		)
		expect(
			t,
			a.client(a.Bravo.Live).Request(snaptest.StatusPath, `{`+id+`,"serviceCode":"38"}`),
			"4043901",
		)
	}
	expectFields(
		t,
		expect(t, a.alfa.Request(snaptest.BalancePath, "{}").With("CHANNEL-ID", ""), "2001100"),
		map[string]string{
			"accountInfos.amount.value":           "999973999.50",
			"accountInfos.availableBalance.value": "999973999.50",
		},
	)
	Must(t, a.Verify())
}

func TestABusinessRefusalIsStoredAndRepeated(t *testing.T) {
	a := start(t)
	poor := a.client(a.NewPartner("PT Tipis Contoh", 10_999*models.Rupiah, nil).Live)
	for i, c := range []struct {
		client                 snaptest.Client
		customer, amount, code string
	}{
		{a.alfa, NoWallet, "9999.99", "404__13"},
		{a.alfa, NoWallet, "0.00", "404__13"},
		{a.alfa, NoWallet, "10000000.01", "403__02"},
		{a.alfa, NoWallet, "9999999999999999.99", "403__02"},
		{poor, NoWallet, "10000.00", "404__11"},
		{poor, FrozenWallet, "10000.00", "403__05"},
		{poor, DormantWallet, "10000.00", "403__09"},
		{poor, ClosedWallet, "10000.00", "403__18"},
		{poor, UnregisteredWallet, "2000000.01", "403__23"},
		{poor, Wallet, "10000.00", "403__14"},
	} {
		reference, code := fmt.Sprint(
			"r",
			i,
		), func(service string) string { return c.code[:3] + service + c.code[5:] }
		expect(
			t,
			c.client.Request(snaptest.InquiryPath, snaptest.OrderBody(reference, c.customer, c.amount)),
			code("37"),
		)
		expect(t, c.client.Status(reference), "4043901")
		first := expect(t, c.client.Topup(reference, c.customer, c.amount), code("38"))
		Equal(t, "the repeat",
			expect(t, c.client.Topup(reference, c.customer, c.amount), code("38")).Text, first.Text)
		expectFields(
			t,
			expect(t, c.client.Status(reference), "2003900"),
			map[string]string{"latestTransactionStatus": "06"},
		)
	}
	Equal(t, "balance", a.BalanceOf(a.Alfa), Balance)
	Must(t, a.Verify())
}

func TestAReferenceNamesOneTopupForEver(t *testing.T) {
	a := start(t)
	first := expect(t, a.alfa.Topup("r", Wallet, "10000.00"), "2003800")
	expect(t, a.alfa.Topup("failed", NoWallet, "10000.00"), "4043811")
	expect(t, a.alfa.Topup("next", Wallet, "10000.00"), "2003800")

	a.Clock.Advance(400 * 24 * time.Hour)
	client := a.alfa.WithToken()
	Equal(t, "the repeat", expect(t, client.Topup("r", "08120000000", "10000.00"), "2003800").Text,
		first.Text)
	expect(t, client.Topup("r", Wallet, "10001.00"), "4043818")
	expect(t, client.Topup("r", ActiveWallet(1), "10000.00"), "4043818")
	expect(t, a.client(a.Bravo.Live).Topup("r", Wallet, "20000.00"), "2003800")

	a.Edit(a.Alfa, models.Form{"refuse_repeats": "yes"})
	expect(t, client.Topup("r", Wallet, "10000.00"), "4093801")
	expect(t, client.Topup("failed", NoWallet, "10000.00"), "4043811")
	Equal(t, "balance", a.BalanceOf(a.Alfa), Balance-22_000*models.Rupiah)
}

func TestStatusRefusesIdsThatDisagree(t *testing.T) {
	a := start(t)
	one := expect(
		t,
		a.alfa.Topup("one", Wallet, "10000.00").With("X-EXTERNAL-ID", "daily"),
		"2003800",
	).Field("referenceNo")
	expect(t, a.alfa.Topup("one", Wallet, "10000.00").With("X-EXTERNAL-ID", "retry"), "2003800")
	expect(t, a.alfa.Topup("paid", Wallet, "10000.00").With("X-EXTERNAL-ID", "refused"), "2003800")
	expect(t, a.alfa.Topup("one", Wallet, "99999.00").With("X-EXTERNAL-ID", "mistake"), "4043818")
	a.Clock.Set(time.Date(2026, time.March, 10, 23, 59, 59, 0, models.WIB))
	client := a.alfa.WithToken()
	expect(t, client.Topup("two", Wallet, "10000.00").With("X-EXTERNAL-ID", "daily"), "4093800")
	a.Clock.Advance(time.Second)
	expect(t, client.Topup("two", Wallet, "10000.00").With("X-EXTERNAL-ID", "daily"), "2003800")

	expect(t, client.Topup("three", Wallet, "1.0").With("X-EXTERNAL-ID", "refused"), "4003801")
	expect(t, client.Request(snaptest.BalancePath, "{}").With("X-EXTERNAL-ID", "retry"), "2001100")

	for ids, code := range map[string]string{
		`"originalExternalId":"refused"`:                                         "4043918",
		`"originalExternalId":"daily"`:                                           "4043918",
		`"originalExternalId":"daily","originalPartnerReferenceNo":"two"`:        "2003900",
		`"originalExternalId":"retry"`:                                           "2003900",
		`"originalExternalId":"mistake"`:                                         "4043901",
		`"originalExternalId":"retry","originalPartnerReferenceNo":"two"`:        "4043918",
		`"originalReferenceNo":"` + one + `","originalPartnerReferenceNo":"two"`: "4043918",
		`"originalReferenceNo":null`:                                             "4003902",
	} {
		t.Run(ids, func(t *testing.T) {
			expect(t, client.Request(snaptest.StatusPath, `{`+ids+`,"serviceCode":"38"}`), code)
		})
	}
	expect(
		t,
		client.Request(snaptest.StatusPath, `{"originalPartnerReferenceNo":"one","serviceCode":"17"}`),
		"4003901",
	)
}

func TestOperatingHoursMayRunAcrossMidnight(t *testing.T) {
	a := start(t)
	client := a.client(a.Alfa.Live)
	expect(t, client.Topup("earlier", Wallet, "10000.00"), "2003800")
	a.Edit(a.Alfa, models.Form{"hours": "22:00-06:00"})

	expect(t, client.Topup("r", Wallet, "10000.00"), "4033806")
	expect(t, client.Status("r"), "4043901")
	expect(t, client.Topup("earlier", Wallet, "10000.00"), "2003800")
	expect(t, client.Status("earlier"), "2003900")
	for clock, code := range map[string]string{"21:59": "4033806", "22:00": "2003800", "00:00": "2003800", "05:59": "2003800", "06:00": "4033806"} {
		at, err := time.ParseInLocation("2006-01-02 15:04", "2026-03-11 "+clock, models.WIB)
		Must(t, err)
		a.Clock.Set(at)
		expect(t, client.Topup(clock, Wallet, "10000.00"), code)
	}
}

func TestLimitsGoByTheWIBDayAndMonth(t *testing.T) {
	a := start(t)
	a.Edit(a.Alfa, models.Form{"daily_limit": "30.000", "monthly_limit": "50.000"})
	client := a.client(a.Alfa.Live)
	for i, step := range []struct{ at, amount, code string }{
		{"2026-03-30T00:00:00+07:00", "20000.00", "2003800"},
		{"2026-03-30T07:00:00+07:00", "10000.01", "4033820"},
		{"2026-03-30T23:59:59+07:00", "10000.00", "2003800"},
		{"2026-03-31T00:00:00+07:00", "20000.00", "2003800"},
		{"2026-03-31T23:59:59+07:00", "10000.00", "4033820"},
		{"2026-04-01T00:00:00+07:00", "30000.00", "2003800"},
	} {
		at, err := time.Parse(time.RFC3339, step.at)
		Must(t, err)
		a.Clock.Set(at)
		expect(t, client.Topup(fmt.Sprint(i), Wallet, step.amount), step.code)
	}
	Must(t, a.Verify())
}

func TestWalletCapsCountAllPartnersAndCanBeChanged(t *testing.T) {
	a := start(t)
	bravo := a.client(a.Bravo.Live)
	expect(t, a.alfa.Topup("1", UnregisteredWallet, "1990000.00"), "2003800")
	expect(t, bravo.Topup("2", UnregisteredWallet, "10000.01"), "4033823")
	expect(t, bravo.Topup("3", UnregisteredWallet, "10000.00"), "2003800")

	caps := models.Form(emoney.DefaultCaps().Facts())
	caps["unregistered_balance"], caps["unregistered_monthly"], caps["reason"] = "9.000.000", "2.010.000", "A new regulation."
	change, err := a.Wallets.ProposeCaps(t.Context(), a.As(models.Risk), forms.WalletCaps(caps))
	Must(t, a.Approve(t.Context(), change, err))
	expect(t, bravo.Topup("4", UnregisteredWallet, "10000.00"), "2003800")
	expect(t, bravo.Topup("5", UnregisteredWallet, "10000.00"), "4033823")
	a.Clock.Set(time.Date(2026, time.April, 1, 0, 0, 0, 0, models.WIB))
	expect(t, bravo.Topup("6", UnregisteredWallet, "10000.00"), "2003800")
}

func TestTheSandboxTouchesNothingReal(t *testing.T) {
	a := start(t)
	sandbox := a.client(a.Alfa.Sandbox).WithToken()
	for _, customer := range []string{Wallet, FrozenWallet, NoWallet} {
		expect(
			t,
			sandbox.Request(snaptest.InquiryPath, snaptest.OrderBody(customer, customer, "10000.00")),
			"2003700",
		)
		expect(t, sandbox.Topup(customer, customer, "10000.00"), "2003800")
	}
	Equal(t, "live balance", a.BalanceOf(a.Alfa), Balance)
	Equal(t, "in wallets",
		Value[int](a.World, "select sum(balance)::int from accounts where kind = 'wallet'"), 0)
	Must(t, a.Verify())
}

// race sends 200 requests at once, half to each of two nodes, and counts the answers.
func race(
	t *testing.T,
	a api,
	client snaptest.Client,
	request func(snaptest.Client, int) *snaptest.Request,
) (codes, references map[string]int) {
	t.Helper()
	urls := []string{a.url, listen(t, a.Node())}
	codes, references = map[string]int{}, map[string]int{}
	var mu sync.Mutex
	var callers sync.WaitGroup
	gate := make(chan struct{})
	for i := range 200 {
		client.URL = urls[i%2]
		signed := request(client, i)
		callers.Go(func() {
			<-gate
			answer := signed.Send()
			mu.Lock()
			defer mu.Unlock()
			codes[answer.Code]++
			references[answer.Field("referenceNo")]++
		})
	}
	close(gate)
	callers.Wait()
	Must(t, a.Verify())
	return codes, references
}

func TestTwoHundredCopiesOfOneTopupMoveMoneyOnce(t *testing.T) {
	a := start(t)
	codes, references := race(
		t,
		a,
		a.alfa,
		func(c snaptest.Client, _ int) *snaptest.Request { return c.Topup("r", Wallet, "10000.00") },
	)
	Equal(t, "codes", fmt.Sprint(codes), "map[2003800:200]")
	Equal(t, "references", len(references), 1)

	codes, _ = race(t, a, a.alfa, func(c snaptest.Client, _ int) *snaptest.Request {
		return c.Topup("replayed", Wallet, "10000.00").With("X-EXTERNAL-ID", "same")
	})
	Equal(t, "codes of exact copies", fmt.Sprint(codes), "map[2003800:1 4093800:199]")
	Equal(t, "balance", a.BalanceOf(a.Alfa), Balance-22_000*models.Rupiah)
}

func TestOfTwoHundredTopupsRacingForTheBalanceOfTenExactlyTenSucceed(t *testing.T) {
	a := start(t)
	poor := a.NewPartner("PT Tipis Contoh", 110_000*models.Rupiah, nil)
	codes, references := race(
		t,
		a,
		a.client(poor.Live).WithToken(),
		func(c snaptest.Client, i int) *snaptest.Request {
			return c.Topup(fmt.Sprint(i), ActiveWallet(i), "10000.00")
		},
	)
	Equal(t, "codes", fmt.Sprint(codes), "map[2003800:10 4033814:190]")
	Equal(t, "references", len(references), 200)
	Equal(t, "balance", a.BalanceOf(poor), 0)
}
