package traffic_test

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/traffic"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms"
)

const account = "0012345678"

// forward stores a call of a service as the gateway does, and its outcome unless that is
// unknown. A zero amount is one that was not read.
func forward(
	t *testing.T,
	w *World,
	partner *sample.Partner,
	code models.Service,
	amount models.Money,
	status models.TransactionStatus,
) models.ForwardedTransaction {
	t.Helper()
	catalogue, err := w.Catalogue.Current(t.Context())
	Must(t, err)
	service, _ := catalogue.Service(code)
	route := models.Route{OfferedService: service, Catalogue: catalogue}
	caller := w.Caller(partner)
	made, err := w.Transactions.Admit(t.Context(), caller, route, models.Payment{
		PartnerReference: rand.Text(),
		ExternalID:       rand.Text(),
		Amount:           amount,
		AmountRead:       amount != 0,
		Customer:         account,
	})
	if made.Refusal != "" {
		return made
	}
	Must(t, err)
	if status != models.TransactionUnknown {
		outcome := models.CallOutcome{Status: status, BackendReference: "core-" + made.Reference}
		w.Transactions.Record(caller, made, outcome)
		Eventually(t, "the outcome is stored", func() bool {
			record, err := w.Traffic.Forwarded(t.Context(), w.As(models.Auditor), made.Reference)
			Must(t, err)
			return record.Status == status
		})
	}
	return made
}

func neverCalled(http.ResponseWriter, *http.Request) {}

func TestBothKindsAreListedAndAddedUpTogether(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	finance := w.As(models.Finance)
	w.Forward(neverCalled, "17", "18", "43")
	w.Limit(w.Alfa, models.ServiceLimit{Scope: "bank_transfer", Max: 9 * least, Daily: 20 * least})
	w.Topup(w.Alfa, Wallet, least)
	paid := forward(t, w, w.Alfa, "17", 2*least, models.TransactionSucceeded)
	w.Clock.Set(time.Date(2026, time.March, 11, 0, 0, 0, 0, models.WIB))
	forward(t, w, w.Alfa, "18", 3*least, models.TransactionUnknown)
	forward(t, w, w.Alfa, "18", 4*least, models.TransactionFailed)
	forward(t, w, w.Alfa, "18", 10*least, "") // over the limit
	forward(t, w, w.Alfa, "43", 0, models.TransactionSucceeded)
	forward(t, w, w.Bravo, "43", 5*least, models.TransactionSucceeded)

	for _, c := range []struct {
		filters models.Form
		count   int
		net     models.Money
	}{
		{nil, 7, 8 * least},
		{models.Form{"partner": fmt.Sprint(w.Bravo.ID)}, 1, 5 * least},
		{models.Form{"status": "unknown"}, 1, 0},
		{models.Form{"status": "succeeded"}, 4, 8 * least},
		{models.Form{"mode": "sandbox"}, 0, 0},
		{models.Form{"service": "38"}, 1, least},
		{models.Form{"service": "topups"}, 1, least},
		{models.Form{"service": "17"}, 1, 2 * least},
		{models.Form{"service": "bank_transfer"}, 4, 2 * least},
		{models.Form{"backend": "core"}, 6, 7 * least},
		{models.Form{"backend": "LAIN"}, 0, 0},
		{models.Form{"wallet": "EMONEY"}, 1, least},
		{models.Form{"to": "2026-03-10"}, 2, 3 * least},
		{models.Form{"from": "2026-03-11"}, 5, 5 * least},
		{models.Form{"amount_to": "20.000"}, 2, 3 * least},
		{models.Form{"amount_from": "30.000", "amount_to": "50.000"}, 3, 5 * least},
		{models.Form{"cause": "maximum"}, 1, 0},
		{models.Form{"cause": "not_carried_out"}, 1, 0},
		{models.Form{"customer": "001-234 5678"}, 6, 7 * least},
		{models.Form{"customer": "0812-0000-000"}, 1, least},
		{models.Form{"customer": "ID12AB"}, 0, 0},
		{models.Form{"reference": paid.Reference}, 1, 2 * least},
		{models.Form{"reference": paid.PartnerReference}, 1, 2 * least},
		{models.Form{"reference": paid.ExternalID}, 1, 2 * least},
		{models.Form{"reference": "core-" + paid.Reference}, 1, 2 * least},
		{models.Form{"reference": paid.ExternalID, "status": "failed"}, 0, 0},
	} {
		page, totals, err := w.Traffic.List(ctx, finance, forms.TransactionFilter(c.filters))
		Must(t, err)
		name := fmt.Sprint(c.filters)
		Equal(t, name+": rows", len(page.Items), c.count)
		Equal(t, name+": count", totals.Count, int64(c.count))
		Equal(t, name+": net", totals.Net, c.net)
	}
	_, _, err := w.Traffic.List(ctx, finance, traffic.Filter{Service: "nothing"})
	Refused(t, err, models.ErrChoice.Key)
	_, _, err = w.Traffic.List(ctx, finance, traffic.Filter{Customer: "Budi"})
	Refused(t, err, "error.customer_number")

	own, _, err := w.Traffic.List(ctx, w.Bravo.PIC.Actor, traffic.Filter{Backend: "LAIN"})
	Must(t, err)
	Equal(t, "a partner's rows, whatever backend it guesses", len(own.Items), 1)
	Equal(t, "the backend, to a partner", own.Items[0].Backend, "")
	choices, err := w.Traffic.Choices(ctx, w.Bravo.PIC.Actor, false)
	Must(t, err)
	wantChoices := models.TransactionChoices{Forwarded: true, Services: []models.Service{"43"}}
	Equal(t, "a partner's choices", cmp.Diff(wantChoices, choices), "")

	trend, err := w.Traffic.Trend(ctx, finance, traffic.TrendFilter{Days: 2})
	Must(t, err)
	yesterday := models.Totals{Count: 2, Succeeded: 2, Net: 3 * least, Fee: Fee}
	today := models.Totals{Count: 5, Succeeded: 2, Failed: 2, Unknown: 1, Net: 5 * least}
	Equal(t, "yesterday", trend.Days[0].Totals, yesterday)
	Equal(t, "today", trend.Days[1].Totals, today)
	Equal(t, "failures", cmp.Diff([]models.Failure{
		{Refusal: models.ErrAboveMaximum.Key, Count: 1, ByDay: []int64{0, 1}},
		{Refusal: models.NotCarriedOut, Count: 1, ByDay: []int64{0, 1}},
	}, trend.Failures), "")

	alfa := w.Caller(w.Alfa).Partner
	used, err := w.Traffic.LimitsUsed(ctx, finance, alfa)
	Must(t, err)
	all := models.ServiceLimit{Scope: models.AllServices}
	Equal(t, "the limits' use", cmp.Diff([]models.LimitUse{
		{ServiceLimit: alfa.Dossier.Terms.ServiceLimits[0], Today: 3 * least, ThisMonth: 5 * least},
		{ServiceLimit: all, Today: 3 * least, ThisMonth: 5 * least},
	}, used), "")

	for _, c := range []struct {
		after time.Duration
		want  int64
	}{{0, 0}, {2 * time.Minute, 1}, {models.UnknownDays * 24 * time.Hour, 0}} {
		w.Clock.Advance(c.after)
		unknown, err := w.Traffic.CountUnknown(ctx, finance)
		Must(t, err)
		Equal(t, fmt.Sprint("unknown after another ", c.after), unknown, c.want)
	}
	Must(t, w.VerifyAudit())
}

// The clock stands still, so each top-up has the time and the id of a forwarded one.
func TestMergedPagesNeitherSkipNorRepeatWhereKeysTie(t *testing.T) {
	w := New(t)
	w.Forward(neverCalled, "43")
	var want []string
	for range 55 {
		topup := w.Topup(w.Alfa, Wallet, least)
		forwarded := forward(t, w, w.Alfa, "43", least, models.TransactionUnknown)
		want = slices.Insert(want, 0, forwarded.Reference, topup.Reference)
	}
	// One more makes each page end between the two of a pair.
	want = slices.Insert(want, 0, w.Topup(w.Alfa, Wallet, least).Reference)
	list := func(cursor string) models.Page[models.Transaction] {
		filter := traffic.Filter{Page: cursor}
		page, _, err := w.Traffic.List(t.Context(), w.As(models.Auditor), filter)
		Must(t, err)
		return page
	}
	first := list("")
	second := list(first.Older)
	third := list(second.Older)
	var got []string
	for _, transaction := range slices.Concat(first.Items, second.Items, third.Items) {
		got = append(got, transaction.Reference)
	}
	Equal(t, "all pages", cmp.Diff(want, got), "")
	Equal(t, "after the last page", third.Older, "")
	Equal(t, "back to the second", cmp.Diff(second, list(third.Newer)), "")
	Equal(t, "back to the first", cmp.Diff(first, list(second.Newer)), "")
}
