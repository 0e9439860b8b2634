package traffic_test

import (
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func TestMain(m *testing.M) { Main(m) }

const least = 10_000 * models.Rupiah

// scatter stores top-ups of every kind over three years, with SQL: the sums
// must follow whatever the table holds.
func scatter(w *World, from, count int) {
	const insert = `
		select setseed(0.5);
		insert into topups (reference, client_id, partner_id, mode, partner_reference, external_id,
			customer, net, fee, status, refusal, balance_after, dossier_version, details,
			created_at, wallet)
		select n, 1, 1 + n %% 2, (array['live', 'live', 'sandbox'])[1 + n %% 3], n, n,
			'628120000000',
			(array[1e6, 2.5e6, 1e7, random() * 1.2e7, random() * 300])[1 + n %% 5], n,
			status, case status when 'failed' then 'refusal.no_funds' else '' end, 0, 1, '{}',
			'2023-03-01'::timestamptz + random() * interval '1100 days',
			(array['EMONEY', 'LAIN'])[1 + n %% 11 / 10]
		from generate_series(%d, %d) n, lateral (
			select (array['succeeded', 'succeeded', 'succeeded', 'succeeded',
				'failed', 'pending', 'refunded'])[1 + n %% 7] as status
		) s`
	w.SQL(fmt.Sprintf(insert, from, from+count-1))
}

func checkTotals(t *testing.T, w *World) {
	day := rapid.Custom(func(t *rapid.T) time.Time {
		year := rapid.IntRange(2022, 2026).Draw(t, "year")
		month := time.Month(rapid.IntRange(1, 12).Draw(t, "month"))
		return time.Date(year, month, rapid.IntRange(0, 31).Draw(t, "day"), 0, 0, 0, 0, models.WIB)
	})
	amount := rapid.OneOf(
		rapid.SampledFrom([]int64{1e6, 1e6 + 1, 25e5 - 1, 25e5, 1e7}),
		rapid.Int64Range(1, 13e6),
	)
	rapid.Check(t, func(t *rapid.T) {
		filters := models.Form{}
		where := "true"
		paid := "mode = 'live'"
		maybe := func(name, typed, condition string) {
			if rapid.IntRange(0, 2).Draw(t, name) == 0 {
				filters[name] = typed
				where += " and " + condition
			}
		}
		first := day.Draw(t, "first")
		last := day.Draw(t, "last")
		one := amount.Draw(t, "one amount")
		other := amount.Draw(t, "another amount")
		if last.Before(first) {
			first, last = last, first
		}
		least := min(one, other)
		most := max(one, other)
		until := last.AddDate(0, 0, 1)
		maybe("from", models.Day(first), "created_at >= '"+first.Format(time.RFC3339)+"'")
		maybe("to", models.Day(last), "created_at < '"+until.Format(time.RFC3339)+"'")
		maybe("amount_from", models.Money(least).String(), fmt.Sprint("net >= ", least))
		maybe("amount_to", models.Money(most).String(), fmt.Sprint("net <= ", most))
		maybe("partner", "2", "partner_id = 2")
		maybe("wallet", "LAIN", "wallet = 'LAIN'")
		maybe("cause", "no_funds", "refusal = 'refusal.no_funds'")
		maybe("mode", "sandbox", "mode = 'sandbox'")
		if filters["mode"] != "" {
			paid = "true"
		}
		actor := w.As(models.Auditor)
		if rapid.Bool().Draw(t, "as a partner") {
			actor = w.Alfa.PIC.Actor
			where += fmt.Sprint(" and partner_id = ", w.Alfa.ID)
		}
		page, totals, err := w.Traffic.List(t.Context(), actor, forms.TopupFilter(filters))
		if err != nil {
			t.Fatalf("%v: %v", filters, err)
		}
		check := func(name string, got int64, value, condition string) {
			const sum = `select coalesce(sum(%s), 0)::bigint from topups where %s and %s`
			if want := Value[int64](w, fmt.Sprintf(sum, value, where, condition)); got != want {
				t.Fatalf("%v: %s is %d, want %d", filters, name, got, want)
			}
		}
		check("the count", totals.Count, "1", "true")
		check("succeeded", totals.Succeeded, "1", "status = 'succeeded'")
		check("failed", totals.Failed, "1", "status = 'failed'")
		check("the net", int64(totals.Net), "net", "status = 'succeeded' and "+paid)
		check("the fee", int64(totals.Fee), "fee", "status = 'succeeded' and "+paid)
		if want := int(min(totals.Count, 50)); len(page.Items) != want {
			t.Fatalf("%v: the page has %d rows, want %d", filters, len(page.Items), want)
		}
	})
}

func TestAnyFiltersTotalsAreThoseOfItsRows(t *testing.T) {
	w := New(t)
	scatter(w, 1, 3000)
	var flushes sync.WaitGroup
	for range 4 { // none may return because another is under way
		flushes.Go(func() {
			Equal(t, "flushing", w.Topups.Flush(t.Context()), nil)
			Equal(t, "left to add", Value[int](w, `select count(*) from topup_moves`), 0)
		})
	}
	flushes.Wait()
	scatter(w, 3001, 100)
	w.SQL(`update topups set status = 'failed', refusal = 'refusal.no_funds'
		where status = 'pending' and id % 4 = 0`)
	checkTotals(t, w)
}

func TestTopupsFromBeforeTheSumsAreInThem(t *testing.T) {
	w := New(t)
	w.SQL(`drop view topup_totals;
		drop table topup_sums, topup_moves;
		drop function note_moves, sums_of, wib_day, amount_band, brought_in cascade`)
	scatter(w, 1, 3000)
	migration, err := os.ReadFile("../../internal/store/migrations/0013_sums.sql")
	Must(t, err)
	w.SQL("set role gerbang;" + string(migration))
	checkTotals(t, w)
}

func TestAnEditedSumIsFound(t *testing.T) {
	w := New(t)
	w.Topup(w.Alfa, Wallet, least)
	Must(t, w.Topups.Flush(t.Context()))
	Must(t, w.Verify())
	w.SQL(`update topup_sums set net = net + 1 where span = 'month' and partner_id = 0`)
	const want = "the totals of the month that begins on 2026-03-01 do not match its top-ups"
	Equal(t, "the fault", fmt.Sprint(w.Verify()), want)
}

func TestFiltersAndTotalsAgree(t *testing.T) {
	w := New(t)
	w.Clock.Set(time.Date(2026, time.March, 10, 23, 59, 59, 0, models.WIB))
	late := w.Topup(w.Alfa, Wallet, least)
	w.Clock.Advance(time.Second)
	early := w.Topup(w.Alfa, ActiveWallet(1), 2*least)
	w.Topup(w.Alfa, NoWallet, 3*least)
	w.Topup(w.Bravo, Wallet, 4*least)
	_, err := w.Topups.Order(t.Context(), w.Caller(w.Alfa), models.Order{
		PartnerReference: late.PartnerReference,
		ExternalID:       "retry",
		Customer:         Wallet,
		Net:              least,
	})
	Must(t, err)

	for _, c := range []struct {
		filters models.Form
		count   int
		net     models.Money
	}{
		{nil, 4, 7 * least},
		{models.Form{"partner": fmt.Sprint(w.Alfa.ID)}, 3, 3 * least},
		{models.Form{"status": "failed"}, 1, 0},
		{models.Form{"mode": "sandbox"}, 0, 0},
		{models.Form{"to": "2026-03-10"}, 1, least},
		{models.Form{"from": "2026-03-11", "to": "2026-03-11"}, 3, 6 * least},
		{
			models.Form{"from": "2026-03-11", "amount_from": "Rp 20.000", "amount_to": "30.000"},
			2, 2 * least,
		},
		{models.Form{"customer": "0812-0000-000"}, 2, 5 * least},
		{models.Form{"reference": " " + early.Reference + " "}, 1, 2 * least},
		{models.Form{"reference": early.PartnerReference}, 1, 2 * least},
		{models.Form{"reference": early.ExternalID}, 1, 2 * least},
		{models.Form{"reference": "retry"}, 1, least},
		{models.Form{"reference": "%' or 1=1 --"}, 0, 0},
	} {
		filter := forms.TopupFilter(c.filters)
		page, totals, err := w.Traffic.List(t.Context(), w.As(models.Finance), filter)
		Must(t, err)
		name := fmt.Sprint(c.filters)
		Equal(t, name+": rows", len(page.Items), c.count)
		Equal(t, name+": count", totals.Count, int64(c.count))
		Equal(t, name+": net", totals.Net, c.net)
		Equal(t, name+": fee", totals.Fee, models.Money(totals.Succeeded)*Fee)
	}

	ofAlfa := forms.TopupFilter(models.Form{"partner": fmt.Sprint(w.Alfa.ID)})
	page, totals, err := w.Traffic.List(t.Context(), w.Bravo.PIC.Actor, ofAlfa)
	Must(t, err)
	Equal(t, "another partner's rows", len(page.Items), 0)
	Equal(t, "another partner's count", totals.Count, 0)
	days, err := w.Traffic.RecentDays(t.Context(), w.Alfa.PIC.Actor, 0, 3)
	Must(t, err)
	Equal(t, "count two days ago", days[0].Count, 0)
	Equal(t, "count yesterday", days[1].Count, 1)
	Equal(t, "count today", days[2].Count, 2)
	Equal(t, "net today", days[2].Net, 2*least)
}

func TestPagesNeitherSkipNorRepeatWhileTopupsArrive(t *testing.T) {
	w := New(t)
	caller := w.Caller(w.Alfa)
	var want []string
	for i := range 120 {
		w.Clock.Advance(time.Duration(i%3/2) * time.Second) // several share a time
		topup, err := w.Topups.Order(t.Context(), caller, Order(Wallet, least))
		Must(t, err)
		want = slices.Insert(want, 0, topup.Reference)
	}
	list := func(cursor string) models.Page[models.Transaction] {
		filter := forms.TopupFilter(models.Form{"page": cursor})
		page, _, err := w.Traffic.List(t.Context(), w.As(models.Auditor), filter)
		Must(t, err)
		return page
	}
	first := list("nonsense")
	w.Topup(w.Alfa, Wallet, least)
	second := list(first.Older)
	third := list(second.Older)
	var got []string
	for _, topup := range slices.Concat(first.Items, second.Items, third.Items) {
		got = append(got, topup.Reference)
	}
	Equal(t, "all pages", slices.Equal(got, want), true)
	Equal(t, "before the first page", first.Newer, "")
	Equal(t, "after the last page", third.Older, "")
	Equal(t, "going back", slices.Equal(list(third.Newer).Items, second.Items), true)
}
