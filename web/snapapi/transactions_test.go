package snapapi_test

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

const (
	transferPath       = "/v1.0/emoney/transfer-bank"
	transferStatusPath = "/v1.0/transfer/status"
)

func transferBody(reference, amount string) string {
	const format = `{"partnerReferenceNo":%q,"beneficiaryAccountNumber":"0012345678","amount":{"value":%q,"currency":"IDR"}}`
	return fmt.Sprintf(format, reference, amount)
}

func (a api) transfer(reference, amount string) *snaptest.Request {
	return a.alfa.Request(transferPath, transferBody(reference, amount))
}

func (a api) askAbout(reference string) *snaptest.Request {
	return a.alfa.Request(transferStatusPath, fmt.Sprintf(`{"originalPartnerReferenceNo":%q}`, reference))
}

// forwardedStatus returns the status of the newest transaction with that reference.
func (a api) forwardedStatus(reference string) string {
	a.Transactions.Drain()
	const query = `select status from forwarded_transactions where partner_reference = '%s' order by id desc limit 1`
	return Value[string](a.World, fmt.Sprintf(query, reference))
}

// counted returns the rupiah that count towards live limits.
func (a api) counted() int64 {
	a.Transactions.Drain()
	return Value[int64](a.World, `select coalesce(sum(amount) / 100, 0)::bigint from forwarded_days where status <> 'failed' and mode = 'live'`)
}

func rupiah(amount int64) models.Money { return models.Money(amount) * models.Rupiah }

func TestTwoHundredTransfersRaceOnTwoNodesForALimitThatCoversTen(t *testing.T) {
	a := start(t)
	core := a.forward("43")
	a.Limit(a.Alfa, models.ServiceLimit{Scope: "43", Daily: rupiah(100_000)})
	second := a.alfa
	second.URL = listen(t, a.Node())

	codes := make([]string, 200)
	var racing sync.WaitGroup
	for i := range codes {
		client := []snaptest.Client{a.alfa, second}[i%2]
		racing.Go(func() { codes[i] = client.Request(transferPath, transferBody(fmt.Sprint(i), "10000.00")).Send().Code })
	}
	racing.Wait()
	counts := map[string]int{}
	for _, code := range codes {
		counts[code]++
	}
	Equal(t, "the answers' differences", cmp.Diff(map[string]int{"2004300": 10, "4034320": 190}, counts), "")
	Equal(t, "calls that reached the backend", core.count(), 10)
	Must(t, a.VerifyAudit())
}

func TestLimitsHoldForAServiceAGroupADayAndAMonth(t *testing.T) {
	a := start(t)
	a.forward("17", "18", "43")
	a.Limit(a.Alfa,
		models.ServiceLimit{Scope: models.AllServices, Max: rupiah(80)},
		models.ServiceLimit{Scope: "bank_transfer", Daily: rupiah(100), Monthly: rupiah(150)},
	)
	live := a.client(a.Alfa.Live)
	send := func(client snaptest.Client, path, amount string) *snaptest.Request {
		return client.Request("/v1.0/"+path, transferBody(rand.Text(), amount))
	}

	expect(t, send(live, "emoney/transfer-bank", "80.01"), "4034302")
	expect(t, send(live, "emoney/transfer-bank", "80.00"), "2004300")
	expect(t, send(a.client(a.Alfa.Sandbox), "transfer-intrabank", "80.00"), "2001700")
	expect(t, send(live, "transfer-intrabank", "60.00"), "2001700")
	expect(t, send(live, "transfer-interbank", "40.01"), "4031820")
	expect(t, send(live, "transfer-interbank", "40.00"), "2001800")
	a.Clock.Advance(14 * time.Hour) // to midnight in WIB
	expect(t, send(live, "transfer-interbank", "50.01"), "4031820")
	expect(t, send(live, "transfer-interbank", "50.00"), "2001800")
	a.Clock.Advance(21 * 24 * time.Hour) // to the first of April
	expect(t, send(live, "transfer-interbank", "80.00"), "2001800")
	Must(t, a.VerifyAudit())
}

func TestOnlyAnExactRepeatGoesUncounted(t *testing.T) {
	a := start(t)
	core := a.forward("43", "18", "58")
	refund := func(number string) *snaptest.Request {
		const format = `{"partnerReferenceNo":"r","partnerRefundNo":%q,"refundAmount":{"value":"10.00","currency":"IDR"}}`
		return a.alfa.Request("/v1.0/debit/refund", fmt.Sprintf(format, number))
	}
	steps := []struct {
		name    string
		request *snaptest.Request
		adds    int64
	}{
		{"the first call", a.transfer("r", "10.00"), 10},
		{"its repeat", a.transfer("r", "10.00"), 0},
		{"another amount", a.transfer("r", "11.00"), 11},
		{"another spelling", a.transfer("r ", "10.00"), 10},
		{"another service", a.alfa.Request("/v1.0/transfer-interbank", transferBody("r", "10.00")), 10},
		{"another payee", a.alfa.Request(transferPath, strings.Replace(transferBody("r", "10.00"), "0012", "0099", 1)), 10},
		{"no reference", a.transfer("", "10.00"), 10},
		{"no reference again", a.transfer("", "10.00"), 10},
		{"a refund", refund("1"), 10},
		{"its repeat", refund("1"), 0},
		{"a second refund", refund("2"), 10},
	}
	for _, step := range steps {
		before := a.counted()
		Equal(t, "the status of "+step.name, step.request.Send().Status, 200)
		Equal(t, "counted for "+step.name, a.counted()-before, step.adds)
	}
	Equal(t, "calls that reached the backend", core.count(), len(steps))

	a.Edit(a.Alfa, models.Form{"hours": "13:00-14:00"})
	expect(t, a.transfer("r", "10.00"), "2004300")
	expect(t, a.transfer("new", "10.00"), "4034306")
	Must(t, a.VerifyAudit())
}

func TestAnAmountIsGivenBackOnlyWhenNothingCanHaveMoved(t *testing.T) {
	a := start(t)
	core := a.forward("43")
	Must(t, a.EditBackend(t.Context(), Core, func(in *backends.SettingsInput) { in.Settings.UnknownCodes = []string{"403xx15"} }))
	answers := []struct{ code, more, status string }{
		{"2004300", "", "succeeded"},
		{"2004300", `,"additionalInfo":{"latestTransactionStatus":"03"}`, "pending"},
		{"2004300", `,"latestTransactionStatus":"06"`, "unknown"},
		{"2024300", "", "pending"},
		{"4004301", "", "failed"},
		{"4034314", "", "failed"},
		{"4294300", "", "failed"},
		{"4034315", "", "unknown"},
		{"4034316", "", "unknown"},
		{"4044318", "", "unknown"},
		{"4094300", "", "unknown"},
		{"4033814", "", "unknown"}, // of another service
		{"5004301", "", "unknown"},
	}
	for i, answer := range answers {
		core.saysCode(answer.code, answer.more)
		before := a.counted()
		expect(t, a.transfer(fmt.Sprint(i), "10.00"), answer.code)
		Equal(t, "the status after "+answer.code+answer.more, a.forwardedStatus(fmt.Sprint(i)), answer.status)
		Equal(t, "given back after "+answer.code, a.counted() == before, answer.status == "failed")
	}

	core.does(hangUp)
	expect(t, a.transfer("dropped", "10.00"), "5004302")
	core.saysCode("4034314", "")
	expect(t, a.transfer("dropped", "10.00"), "4034314")
	Equal(t, "a refused repeat of a call that may have paid", a.forwardedStatus("dropped"), "unknown")

	expect(t, a.transfer("again", "10.00"), "4034314")
	before := a.counted()
	core.saysCode("2004300", "")
	expect(t, a.transfer("again", "10.00"), "2004300")
	Equal(t, "counted for the repeat of a failure", a.counted()-before, 10)

	core.Close()
	Must(t, a.EditBackend(t.Context(), Core, func(in *backends.SettingsInput) { in.Settings.Name = "With no connection" }))
	expect(t, a.transfer("never left", "10.00"), "5004302")
	Equal(t, "a call that never left", a.forwardedStatus("never left"), "failed")
	Must(t, a.VerifyAudit())
}

func TestAFirstCallThatFailsGivesNothingBackWhileItsRepeatIsUnderWay(t *testing.T) {
	a := start(t)
	core := a.forward("43")
	answers := []chan string{make(chan string), make(chan string)}
	var done []chan struct{}
	for i, answer := range answers {
		core.does(func(w http.ResponseWriter, r *http.Request) { answerWith(w, r, 200, `{"responseCode":"`+<-answer+`"}`) })
		done = append(done, make(chan struct{}))
		finished := done[i]
		go func() {
			defer close(finished)
			a.transfer("r", "10.00").Send()
		}()
		Eventually(t, "the call has arrived", func() bool { return core.count() == i+1 })
		Equal(t, "the status on disk", a.forwardedStatus("r"), "unknown")
	}
	answers[0] <- "4294300"
	<-done[0]
	Equal(t, "counted after the first answer", a.counted(), 10)
	answers[1] <- "2004300"
	<-done[1]
	Eventually(t, "it has succeeded", func() bool { return a.forwardedStatus("r") == "succeeded" })
	Equal(t, "counted after both", a.counted(), 10)
}

func TestAnAmountThatCannotBeReadIsRefusedOnlyWhereALimitApplies(t *testing.T) {
	a := start(t)
	core := a.forward("43", "20", "54")
	expect(t, a.transfer("free", "100.0"), "2004300")
	Equal(t, "whether its amount was read", Value[bool](a.World, `select amount_read from forwarded_transactions`), false)

	a.Limit(a.Alfa, models.ServiceLimit{Scope: models.AllServices, Max: rupiah(100)})
	for _, amount := range []string{"100.0", "1e2", "-1.00", "1,00"} {
		expect(t, a.transfer("r", amount), "4004301")
	}
	expect(t, a.alfa.Request(transferPath, `{"amount":{"value":"1.00","currency":"USD"}}`), "4004301")
	expect(t, a.alfa.Request(transferPath, `{"amount":{"value":1.00,"currency":"IDR"}}`), "4004301")
	expect(t, a.alfa.Request(transferPath, `{}`), "4004302")
	expect(t, a.alfa.Request(transferPath, `{"AMOUNT":{"Value":"101.00","currency":"IDR"}}`), "4034302")

	bulk := func(items ...string) *snaptest.Request {
		for i, value := range items {
			items[i] = fmt.Sprintf(`{"amount":{"value":%q,"currency":"IDR"}}`, value)
		}
		return a.alfa.Request("/v1.0/transfer-interbank-bulk", `{"bulkObject":[`+strings.Join(items, ",")+`]}`)
	}
	expect(t, bulk("60.00", "40.01"), "4032002")
	expect(t, bulk("60.00", ""), "4002002")
	expect(t, bulk(slices.Repeat([]string{"9999999999999999.99"}, 19)...), "4002001")
	Equal(t, "calls that reached the backend", core.count(), 1)
	expect(t, bulk("60.00", "40.00"), "2002000")
	const options = `{"payOptionDetails":[{"transAmount":{"value":"100.01","currency":"IDR"}}]}`
	expect(t, a.alfa.Request("/v1.0/debit/payment-host-to-host", options), "4035402")
	Must(t, a.VerifyAudit())
}

func TestALaterStatusAnswerUpdatesTheTransactionThatItNames(t *testing.T) {
	a := start(t)
	core := a.forward("43", "36")
	core.does(hangUp)
	for _, reference := range []string{"paid", "failed", "lost"} {
		expect(t, a.transfer(reference, "10.00"), "5004302")
	}
	steps := []struct{ reference, code, said, want string }{
		{"paid", "2003600", "03", "pending"},
		{"paid", "2003600", "00", "succeeded"},
		{"paid", "2003600", "04", "refunded"},
		{"failed", "2003600", "06", "failed"},
		{"lost", "2003600", "07", "unknown"},
		{"lost", "4043601", "06", "unknown"},
	}
	for _, step := range steps {
		core.saysCode(step.code, `,"latestTransactionStatus":"`+step.said+`"`)
		expect(t, a.askAbout(step.reference), step.code)
		Equal(t, "the status after "+step.code+" "+step.said, a.forwardedStatus(step.reference), step.want)
	}
	Equal(t, "counted", a.counted(), 20)
	Must(t, a.VerifyAudit())
}

func TestOnePaymentsFailureNeverGivesBackAnothersAmount(t *testing.T) {
	a := start(t)
	core := a.forward("43", "36")
	a.Grant(a.Bravo, "36")
	core.saysCode("2004300", `,"referenceNo":"BIG"`)
	expect(t, a.transfer("r", "1000.00"), "2004300")
	expect(t, a.transfer("shared", "1000.00"), "2004300")
	core.saysCode("2024300", `,"referenceNo":"SMALL"`)
	expect(t, a.transfer("shared", "1.00"), "2024300")

	core.saysCode("2003600", `,"latestTransactionStatus":"06"`)
	for _, inquiry := range []string{
		`{"originalPartnerReferenceNo":"shared"}`,
		`{"originalPartnerReferenceNo":"r","originalReferenceNo":"SMALL"}`,
		`{"originalPartnerReferenceNo":"r","originalReferenceNo":"UNKNOWN HERE"}`,
		`{"originalPartnerReferenceNo":"r","serviceCode":"47"}`,
	} {
		expect(t, a.alfa.Request(transferStatusPath, inquiry), "2003600")
		Equal(t, "counted after "+inquiry, a.counted(), 2001)
	}
	expect(t, a.client(a.Bravo.Live).Request(transferStatusPath, `{"originalPartnerReferenceNo":"r"}`), "2003600")
	Equal(t, "counted after another client's inquiry", a.counted(), 2001)

	core.saysCode("2003600", `,"latestTransactionStatus":"06","amount":{"value":"1.00","currency":"IDR"}`)
	expect(t, a.askAbout("shared"), "2003600")
	Equal(t, "counted after an answer with an amount", a.counted(), 2000)
}

func TestVerificationNamesAForwardedRecordThatWasTamperedWith(t *testing.T) {
	tamperings := map[string]string{
		`update forwarded_transactions set amount = 1`:                             "in: amount",
		`update forwarded_transactions set status = 'failed'`:                      "in: status",
		`update forwarded_transactions set customer = 'someone else'`:              "in: customer",
		`update forwarded_transactions set details = '{"device_id":"x"}'`:          "in: device_id",
		`delete from forwarded_transactions`:                                       "was removed",
		`update forwarded_transactions set reference = 'TX'`:                       "its row",
		`update forwarded_days set amount = 0`:                                     "the totals of partner",
		`update backends set settings = settings || '{"url":"https://x.example"}'`: "backends/",
		`delete from settings where name = 'catalogue'`:                            "settings/catalogue",
	}
	for statement, named := range tamperings {
		a := start(t)
		a.forward("43")
		expect(t, a.transfer("r", "10.00"), "2004300")
		a.Transactions.Drain()
		a.SQL(statement)
		if err := a.VerifyAudit(); err == nil || !strings.Contains(err.Error(), named) {
			t.Errorf("after %s: got %v, want a fault with %q", statement, err, named)
		}
	}
}
