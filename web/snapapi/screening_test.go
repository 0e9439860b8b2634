package snapapi_test

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// pay signs a transfer to a bank, with any more fields after a comma.
func (a api) pay(amount, more string) *snaptest.Request {
	const format = `{"partnerReferenceNo":%q,"amount":{"value":%q,"currency":"IDR"}%s}`
	return a.alfa.Request(transferPath, fmt.Sprintf(format, rand.Text(), amount, more))
}

func toAccount(number string) string { return fmt.Sprintf(`,"beneficiaryAccountNumber":%q`, number) }

// lastScreening returns what the rules made of the newest forwarded transaction: each
// alert's kind, action and sort of subject, and what each other rule lacked.
func (a api) lastScreening(t *testing.T) (alerts, lacks []string) {
	t.Helper()
	last := models.ForwardedTransaction{PartnerID: a.Alfa.ID, Mode: models.Live, CreatedAt: a.Clock.Now()}
	const query = `select reference, service, customer, customer_kind, amount_read
		from forwarded_transactions order by id desc limit 1`
	Must(t, a.Connect().QueryRow(t.Context(), query).
		Scan(&last.Reference, &last.Service, &last.Customer, &last.CustomerKind, &last.AmountRead))
	screening, err := a.Fraud.ForwardedScreening(t.Context(), a.As(models.Risk), last)
	Must(t, err)
	for _, alert := range screening.Alerts {
		Equal(t, "the alert is of a forwarded transaction", alert.Forwarded, true)
		alerts = append(alerts, fmt.Sprint(alert.Kind, " ", alert.Action, " ", alert.Subject.Kind))
	}
	for _, unjudged := range screening.Unjudged {
		lacks = append(lacks, fmt.Sprint(unjudged.Rule.Kind, " ", unjudged.Lacks.Key))
	}
	return alerts, lacks
}

func TestTheWatchListAndTheRulesJudgeForwardedCallsWithoutBuiltInTopups(t *testing.T) {
	a := start(t)
	core := a.forward("43")
	Must(t, a.Route(t.Context(), models.Off, models.ServiceTopup))
	const phone = "6281299990001"
	a.List(models.ListedAccount, "0077001122")
	a.List(models.ListedName, "PT Palsu Jaya")
	a.List(models.ListedNumber, phone)
	a.List(models.ListedDevice, "stolen-phone")
	a.List(models.ListedAddress, "203.0.113.0/24")
	a.SetRule(models.LargeAmount, func(input *fraud.RuleInput) { input.Rule.Action = models.RuleHold })
	a.SetRule(models.NegativeBalance, func(input *fraud.RuleInput) { input.Rule.Action = models.RuleBlock })
	a.SetRule(models.Frequency, func(input *fraud.RuleInput) { input.Rule.Limits.Count = 1 })

	const passed, blocked = "2004300", "4034303"
	forwarded := 0
	for _, c := range []struct {
		name        string
		request     *snaptest.Request
		code, alert string
		lacks       []string
	}{
		{"an ordinary call", a.pay("10000.00", toAccount("0012345678")), passed, "", []string{
			"negative_balance lacks.balance", "dormant lacks.wallet_history", "sign_ins lacks.sign_ins",
		}},
		{"its account again", a.pay("10000.00", toAccount("0012345678")), passed, "frequency alert bank_account", nil},
		{"a listed account", a.pay("10000.00", toAccount("77001122")), blocked, "blacklist block bank_account", nil},
		{"a listed name", a.pay("10000.00", `,"beneficiaryAccountName":"PALSU JAYA"`), blocked, "blacklist block partner", nil},
		{"a listed phone", a.pay("10000.00", `,"customerNumber":"081299990001"`), blocked, "blacklist block customer", nil},
		{"an account like that phone", a.pay("10000.00", toAccount(phone)), passed, "", nil},
		{"a listed device", a.pay("10000.00", "").With("X-DEVICE-ID", "stolen-phone"), blocked, "blacklist block partner", nil},
		{"a listed address", a.pay("10000.00", "").With("X-IP-ADDRESS", "203.0.113.9"), blocked, "blacklist block partner", nil},
		{"a hold, with no customer", a.pay("9000001.00", ""), blocked, "amount block partner", []string{
			"frequency lacks.customer", "velocity lacks.customer",
		}},
		{"an unread amount", a.pay("a lot", toAccount("555566")), passed, "", []string{
			"amount lacks.amount", "velocity lacks.amount", "time_of_day lacks.amount",
		}},
	} {
		Equal(t, c.name, c.request.Send().Code, c.code)
		if c.code == passed {
			forwarded++
		}
		Equal(t, "calls at the backend after "+c.name, core.count(), forwarded)
		alerts, lacks := a.lastScreening(t)
		Equal(t, "the alerts on "+c.name, strings.Join(alerts, ", "), c.alert)
		for _, lack := range c.lacks {
			Equal(t, c.name+" has "+lack, slices.Contains(lacks, lack), true)
		}
	}
	sandbox := a.client(a.Alfa.Sandbox)
	expect(t, sandbox.Request(transferPath, `{"beneficiaryAccountNumber":"77001122"}`), passed)

	_, trial, _ := a.TryRule(models.LargeAmount, nil)
	Equal(t, "tried", trial.Judged, 10)
	Equal(t, "caught", trial.Caught, 1)
	Equal(t, "not judged", trial.Lacking, 1)
	Must(t, a.Fraud.MailRisk(t.Context()))
	a.AwaitMail(a.Staff[models.Risk].Email, "blokir: 6")
	Must(t, a.VerifyAudit())
}

func TestARuleJudgesOnlyItsServicesAndNarrowingItTakesTwo(t *testing.T) {
	a := start(t)
	a.forward("17", "18", "43")
	scope := func(services models.RuleScope) func(*fraud.RuleInput) {
		return func(input *fraud.RuleInput) {
			input.Rule.Services = services
			input.Rule.Action = models.RuleBlock
			input.Rule.Limits.Amount = rupiah(20_000)
		}
	}
	send := func(path string) *snaptest.Request {
		return a.alfa.Request("/v1.0/"+path, transferBody(rand.Text(), "30000.00"))
	}
	for _, c := range []struct {
		services models.RuleScope
		loosens  bool
		codes    string // of a top-up, and of services 17, 18 and 43
		tried    int64  // of the calls of the rounds before
	}{
		{"topups", true, "403 200 200 200", 0},
		{"17", true, "200 403 200 200", 1},
		{"bank_transfer", false, "200 403 403 200", 4},
		{"", false, "403 403 403 403", 12},
	} {
		_, trial, _ := a.TryRule(models.LargeAmount, scope(c.services))
		Equal(t, fmt.Sprintf("%q loosens", c.services), trial.Loosens, c.loosens)
		Equal(t, fmt.Sprintf("calls tried for %q", c.services), trial.Judged, c.tried)
		a.SetRule(models.LargeAmount, scope(c.services))
		var codes []string
		for _, request := range []*snaptest.Request{
			a.alfa.Topup(rand.Text(), Wallet, "30000.00"),
			send("transfer-intrabank"), send("transfer-interbank"), send("emoney/transfer-bank"),
		} {
			codes = append(codes, request.Send().Code[:3])
		}
		Equal(t, fmt.Sprintf("the codes under %q", c.services), strings.Join(codes, " "), c.codes)
	}

	base, _, input := a.TryRule(models.LargeAmount, nil)
	input.Rule.Services = "history"
	_, err := a.Fraud.Try(t.Context(), a.As(models.Risk), base, input)
	Refused(t, err, models.ErrChoice.Key)
	Must(t, a.VerifyAudit())
}

func TestAPartnersUsualDayAndTodayCountTopupsAndForwardedMoney(t *testing.T) {
	a := start(t)
	a.forward("43")
	a.SQL(fmt.Sprintf(`insert into forwarded_days
		select %d, 'live', '2026-03-01'::date + n, '43', 'succeeded', 'CORE', '', 1, 2500000
		from generate_series(1, 7) n`, a.Alfa.ID))
	a.SetRule(models.Anomaly, func(input *fraud.RuleInput) {
		input.Rule.Action = models.RuleBlock
		input.Rule.Limits.Amount = rupiah(1)
	})
	// Four times the usual Rp 25,000 may pass.
	expect(t, a.pay("40000.00", ""), "2004300")
	expect(t, a.alfa.Topup("first", Wallet, "40000.00"), "2003800")
	expect(t, a.alfa.Topup("second", Wallet, "30000.00"), "4033803")
	expect(t, a.pay("20001.00", ""), "4034303")
	expect(t, a.pay("20000.00", ""), "2004300")
	_, trial, _ := a.TryRule(models.Anomaly, nil)
	Equal(t, "tried", trial.Judged, 5)
	Equal(t, "not judged", trial.Lacking, 0)
}

func TestACaseIsAboutWhoeverOfAPaymentIsListed(t *testing.T) {
	a := start(t)
	a.forward("43", "40")
	const phone = "6281277770009"
	a.List(models.ListedNumber, phone)
	a.List(models.ListedAccount, "0099887766")
	subject := func() string {
		return Value[string](a.World, `select subject_id from cases order by id desc limit 1`)
	}

	expect(t, a.pay("10000.00", toAccount("123456789")+`,"customerNumber":"081277770009"`), "4034303")
	Equal(t, "the case of a listed payer", subject(), phone)
	expect(t, a.pay("10000.00", toAccount("123456789")+`,"sourceAccountNo":"0099887766"`), "4034303")
	Equal(t, "the case of a listed source", subject(), "0099887766")

	const item = `{"accountNumber":%q,"amount":{"value":"10000.00","currency":"IDR"}}`
	bulk := fmt.Sprintf(`{"bulkObject":[`+item+`,`+item+`]}`, "081277770008", "081277770009")
	expect(t, a.alfa.Request("/v1.0/emoney/bulk-cashin-payment", bulk), "4034003")
}
