package topups_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/replays"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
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
	_, err = w.Topups.Status(t.Context(), alfa, "1", query)
	// The order is not stored, so "pending" would be a promise that a crash
	// breaks.
	Refused(t, err, models.ErrTimeout.Key)
	_, err = w.Node().Topups.Status(t.Context(), alfa, "2", query)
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

func TestAPartnerSeesOnlyItsOwnBalanceInATopupsEntries(t *testing.T) {
	w := New(t)
	topup := w.Topup(w.Alfa, Wallet, least)
	record, err := w.Topups.Get(t.Context(), w.Alfa.PIC.Actor, topup.Reference)
	Must(t, err)
	Equal(t, "the partner's own balance", record.Entries[0].BalanceAfter.String(), "999989000.00")
	Equal(t, "the wallet's balance, to a partner", record.Entries[1].BalanceAfter, 0)
	Equal(t, "the fees' balance, to a partner", record.Entries[2].BalanceAfter, 0)
}

func TestAnOrderThatWasWaitingWhenItsPartnerWasSuspendedIsRefused(t *testing.T) {
	w := New(t)
	authenticated := w.Caller(w.Alfa)
	Must(t, w.Partners.Suspend(t.Context(), w.As(models.Supervisor), w.Alfa.ID, "For a test."))
	_, err := w.Topups.Order(t.Context(), authenticated, Order(Wallet, least))
	Refused(t, err, models.ErrSuspended.Key)
	Equal(t, "balance", w.BalanceOf(w.Alfa), Balance)
}

func TestAnInquiryWaitsForAnotherClaimOfItsExternalID(t *testing.T) {
	w := New(t)
	alfa := w.Caller(w.Alfa)
	paid := w.Topup(w.Alfa, Wallet, least)
	query := models.TopupQuery{PartnerReference: paid.PartnerReference}
	const claim = `insert into external_ids (id, client_id, day) values ($1, $2, $3)`
	// A batch gives up its wait, so a claim that has waited longer is one that is made alone.
	const waitsAlone = `select exists (select from pg_locks join pg_stat_activity using (pid)
		where not granted and datname = current_database() and waitstart < now() - interval '1 s')`

	for end, want := range map[string]error{"commit": models.ErrExternalIDUsed, "rollback": nil} {
		rival, err := w.Connect().Begin(t.Context())
		Must(t, err)
		_, err = rival.Exec(t.Context(), claim, end, alfa.Client.ID, models.Day(w.Clock.Now()))
		Must(t, err)
		answered := make(chan error, 1)
		go func() {
			_, err := w.Topups.Status(t.Context(), alfa, end, query)
			answered <- err
		}()
		Eventually(t, "the inquiry waits alone", func() bool { return Value[bool](w, waitsAlone) })
		_, err = rival.Exec(t.Context(), end)
		Must(t, err)
		Equal(t, "after the rival's "+end, <-answered, want)

		_, err = w.Topups.Status(t.Context(), alfa, end, query)
		Equal(t, "a replay", err, error(models.ErrExternalIDUsed))
	}
}
