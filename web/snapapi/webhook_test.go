package snapapi_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// webhook is signed over its sorted form, and sent spaced and out of order, with slashes escaped, as PHP does.
func (a api) webhook(event, reference, status, net string) *snaptest.Request {
	body := fmt.Sprintf(
		`{"response_code": "SP000", "event": %q, "data": {"transaction_id": "EW1", "reference_number": %q, "notes": "a\/b",
		"transaction_status": {"code": %q, "desc": "Said"}, "ewallet": {"customer_number": "08120000000", "customer_name": null}, "net_amount": {"value": %q, "currency": "IDR"}}}`,
		event,
		reference,
		status,
		net,
	)
	var parsed any
	_ = json.Unmarshal([]byte(body), &parsed)
	sorted, _ := json.Marshal(parsed)
	seconds, mac := fmt.Sprint(a.Clock.Now().Unix()), hmac.New(sha512.New, a.Bravo.Live.Secret.Reveal())
	_, _ = fmt.Fprintf(mac, "POST:/webhooks/OVO:token:%x:%s", sha256.Sum256(sorted), seconds)
	request := &snaptest.Request{
		Method: http.MethodPost,
		URL:    a.url + "/webhooks/OVO",
		Body:   body,
		Header: http.Header{},
	}
	return request.With("Authorization", "Bearer token").
		With("X-Timestamp", seconds).
		With("X-Signature", fmt.Sprintf("%x", mac.Sum(nil)))
}

func (a api) tell(t *testing.T, reference, status, net string) {
	t.Helper()
	Equal(t, "the webhook's answer",
		a.webhook("ewallet-topup", reference, status, net).Send().Status, http.StatusOK)
}

func (a api) alarms() string {
	return Value[string](a.World, `select coalesce(string_agg(kind, ' ' order by id), '') from alarms`)
}

func TestAWebhookMustBeSignedFreshAndAboutOurOrder(t *testing.T) {
	a, s := scripted(t)
	s.play([]string{code("2023800")}, []string{status("03")})
	ours := expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)), "2023800").Field("referenceNo")
	builtIn := expect(t, a.alfa.Topup("2", Wallet, "10000.00"), "2003800").Field("referenceNo")
	failure := func() *snaptest.Request { return a.webhook("ewallet-topup", ours, "06", "10000.00") }
	stale, moved := failure(), failure()
	moved.URL += "?more"
	for want, requests := range map[int][]*snaptest.Request{
		http.StatusUnauthorized: {
			failure().With("X-Signature", ""), failure().With("Authorization", "Bearer other"), moved,
			a.webhook("ewallet-topup", ours, "00", "10000.00").WithBody(failure().Body), failure().With("X-Timestamp", fmt.Sprint(a.Clock.Now().Unix()+1)),
		},
		http.StatusBadRequest: {failure().WithBody(strings.Replace(failure().Body, `"event"`, `"Event": "x", "event"`, 1)), failure().WithBody(strings.Repeat("[", 70_000))},
		http.StatusOK: {
			a.webhook("disbursement", ours, "06", "10000.00"), a.webhook("ewallet-topup", "SOMEONE-ELSES", "06", "10000.00"),
			a.webhook("ewallet-topup", builtIn, "04", "10000.00"), a.webhook("ewallet-topup", ours, "03", "10000.00"), a.webhook("ewallet-topup", ours, "07", "10000.00"),
		},
	} {
		for i, request := range requests {
			Equal(t, fmt.Sprint(want, " number ", i), request.Send().Status, want)
		}
	}
	a.Clock.Advance(301 * time.Second)
	Equal(t, "an old one", stale.Send().Status, http.StatusUnauthorized)
	Equal(t, "nothing has happened", a.statusOf("1")+a.statusOf("2")+a.alarms(), "0300")

	a.tell(t, ours, "06", "9000.00")
	Equal(t, "the status after a wrong amount", a.statusOf("1"), "03")
	Equal(t, "alarms", a.alarms(), "order_differs")
}

func TestWebhooksInAnyOrderAndNumberMoveMoneyOnce(t *testing.T) {
	a, s := scripted(t)
	s.play([]string{code("2023800")}, []string{status("03")})
	for words, want := range map[string]string{
		"06 06 03": "06 ", "00 03 00": "00 ", "00 04 04": "04 ", "06 00": "06 paid_after_refund", "04 00": "06 paid_after_refund",
		"00 06": "00 failed_after_success", "00 04 00": "04 paid_after_refund",
	} {
		a.SQL(`delete from alarms`)
		before, name := a.BalanceOf(a.Alfa), strings.ReplaceAll(words, " ", "-")
		ours := expect(
			t,
			a.alfa.Request(snaptest.TopupPath, atOVO(name, Wallet)),
			"2023800",
		).Field("referenceNo")
		for word := range strings.FieldsSeq(words) {
			var copies sync.WaitGroup
			for range 4 {
				copies.Go(func() { a.tell(t, ours, word, "10000") })
			}
			copies.Wait()
		}
		wantStatus, wantAlarms, _ := strings.Cut(want, " ")
		Equal(t, "the status after "+words, a.statusOf(name), wantStatus)
		Equal(t, "alarms after "+words, a.alarms(), wantAlarms)
		Equal(t, words+" has cost", before-a.BalanceOf(a.Alfa),
			map[string]models.Money{"00": gross}[want[:2]])
	}
	a.AwaitMail("finance@provider.example", "/stuck")
	Must(t, a.Verify())
}

func TestAWebhookMayComeBeforeTheAnswer(t *testing.T) {
	a := start(t)
	url := a.Serve(func(w http.ResponseWriter, r *http.Request) {
		var order struct{ PartnerReferenceNo string }
		_ = json.NewDecoder(r.Body).Decode(&order)
		a.tell(t, order.PartnerReferenceNo, "00", "10000.00")
		w.WriteHeader(http.StatusGatewayTimeout)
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
	ours := expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)), "2003800").Field("referenceNo")
	record, err := a.Topups.Get(t.Context(), a.As(models.Finance), ours)
	Must(t, err)
	Equal(t, "the upstream's reference", record.WalletReference, "EW1")
	Equal(t, "replies kept", len(record.Sayings), 2)
	Equal(t, "ledger entries", len(record.Entries), 3)
}
