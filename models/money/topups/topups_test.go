package topups_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/replays"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

const least = 10_000 * models.Rupiah

func TestARequestThatCannotBeStoredFailsNoNeighbour(t *testing.T) {
	w := New(t)
	w.SQL(`alter table topups add check (partner_reference <> 'poison')`)
	callers := []models.Caller{w.Caller(w.Alfa), w.Caller(w.Bravo)}
	errs := make([]error, 60)
	var orders sync.WaitGroup
	for i := range errs {
		order := Order(ActiveWallet(i), least)
		if i == 30 {
			order.PartnerReference = "poison"
		}
		orders.Go(func() { _, errs[i] = w.Topups.Order(t.Context(), callers[i%2], order) })
	}
	orders.Wait()
	for i, err := range errs {
		Equal(t, fmt.Sprint("order ", i, " failed"), err != nil, i == 30)
	}
	Equal(t, "stored", Value[int](w, "select count(*) from topups"), 59)
	Must(t, w.Verify())
}

func TestALockedBalanceHoldsUpOnlyItsOwnPartner(t *testing.T) {
	w := New(t)
	alfa := w.Caller(w.Alfa)
	stuck := Order(Wallet, least)
	holder, err := w.Connect().Begin(t.Context())
	Must(t, err)
	const lock = `select from accounts where id = $1 for update`
	_, err = holder.Exec(t.Context(), lock, alfa.Client.PrefundAccount)
	Must(t, err)
	done := make(chan models.Topup)
	go func() {
		topup, _ := w.Topups.Order(t.Context(), alfa, stuck)
		done <- topup
	}()
	const anyoneWaits = `select exists (select from pg_locks where not granted)`
	watcher := w.Connect()
	for waiting := false; !waiting; time.Sleep(time.Millisecond) {
		Must(t, watcher.QueryRow(t.Context(), anyoneWaits).Scan(&waiting))
	}

	other := w.Topup(w.Bravo, ActiveWallet(1), least)
	Equal(t, "the other partner's", other.Status, models.TopupSucceeded)
	query := models.TopupQuery{PartnerReference: stuck.PartnerReference}
	_, err = w.Topups.Status(t.Context(), alfa, query)
	// The order is not stored, so "pending" would be a promise that a crash
	// breaks.
	Refused(t, err, models.ErrTimeout.Key)
	_, err = w.Node().Topups.Status(t.Context(), alfa, query)
	// Another node cannot tell, so it must not say "not found".
	Refused(t, err, models.ErrTimeout.Key)

	impatient, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	late, err := w.Topups.Order(impatient, alfa, Order(Wallet, least))
	if !errors.Is(err, models.ErrTimeout) {
		t.Errorf("an order that ran out of time: %+v, %v", late, err)
	}
	Must(t, holder.Rollback(t.Context()))
	Equal(t, "afterwards", (<-done).Status, models.TopupSucceeded)
}

func TestAnExternalIDThatAnotherNodeIsClaimingHoldsUpOnlyItsOwnRequest(t *testing.T) {
	w := New(t)
	alfa := w.Caller(w.Alfa)
	holder, err := w.Connect().Begin(t.Context())
	Must(t, err)
	const insert = `
		insert into external_ids (id, client_id, day) values ('held', $1, $2::text::date)`
	_, err = holder.Exec(t.Context(), insert, alfa.Client.ID, models.Day(w.Clock.Now()))
	Must(t, err)
	claim := func(id string, clientID int64) error {
		claim := replays.Claim{ExternalID: id, ClientID: clientID, Day: models.Day(Start)}
		return w.Replays.Claim(t.Context(), claim)
	}
	done := make(chan error)
	go func() { done <- claim("held", alfa.Client.ID) }()
	Eventually(t, "it waits", func() bool {
		return Value[bool](w, `select exists (
			select from pg_stat_activity
			where datname = current_database() and wait_event_type = 'Lock')`)
	})

	Must(t, claim("free", w.Caller(w.Bravo).Client.ID))
	Must(t, holder.Commit(t.Context()))
	Refused(t, <-done, models.ErrExternalIDUsed.Key)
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
		page, totals, err := w.Topups.List(t.Context(), w.As(models.Finance), filter)
		Must(t, err)
		name := fmt.Sprint(c.filters)
		Equal(t, name+": rows", len(page.Items), c.count)
		Equal(t, name+": count", totals.Count, int64(c.count))
		Equal(t, name+": net", totals.Net, c.net)
		Equal(t, name+": fee", totals.Fee, models.Money(totals.Succeeded)*Fee)
	}

	ofAlfa := forms.TopupFilter(models.Form{"partner": fmt.Sprint(w.Alfa.ID)})
	page, totals, err := w.Topups.List(t.Context(), w.Bravo.PIC.Actor, ofAlfa)
	Must(t, err)
	Equal(t, "another partner's rows", len(page.Items), 0)
	Equal(t, "another partner's count", totals.Count, 0)
	days, err := w.Topups.RecentDays(t.Context(), w.Alfa.PIC.Actor, 0, 3)
	Must(t, err)
	Equal(t, "count two days ago", days[0].Count, 0)
	Equal(t, "count yesterday", days[1].Count, 1)
	Equal(t, "count today", days[2].Count, 2)
	Equal(t, "net today", days[2].Net, 2*least)

	record, err := w.Topups.Get(t.Context(), w.Alfa.PIC.Actor, late.Reference)
	Must(t, err)
	Equal(t, "the partner's own balance", record.Entries[0].BalanceAfter.String(), "999989000.00")
	Equal(t, "the wallet's balance, to a partner", record.Entries[1].BalanceAfter, 0)
	Equal(t, "the fees' balance, to a partner", record.Entries[2].BalanceAfter, 0)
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
	list := func(cursor string) models.Page[models.Topup] {
		filter := forms.TopupFilter(models.Form{"page": cursor})
		page, _, err := w.Topups.List(t.Context(), w.As(models.Auditor), filter)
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

func TestAnOrderThatWasWaitingWhenItsPartnerWasSuspendedIsRefused(t *testing.T) {
	w := New(t)
	authenticated := w.Caller(w.Alfa)
	Must(t, w.Partners.Suspend(t.Context(), w.As(models.Supervisor), w.Alfa.ID, "For a test."))
	_, err := w.Topups.Order(t.Context(), authenticated, Order(Wallet, least))
	Refused(t, err, models.ErrSuspended.Key)
	Equal(t, "balance", w.BalanceOf(w.Alfa), Balance)
}
