package callbacks_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

const amount = 10_000 * models.Rupiah

func event(t *testing.T, w *World, id int64) (models.Callback, []models.CallbackAttempt) {
	t.Helper()
	found, tried, err := w.Callbacks.Get(t.Context(), w.Alfa.PIC.Actor, id)
	Must(t, err)
	return found, tried
}

func TestAnEventIsTriedForThreeDaysUnderOneIDAndCanThenBeResent(t *testing.T) {
	w, r := listening(t)
	r.status.Store(http.StatusInternalServerError)
	w.Topup(w.Alfa, Wallet, amount)
	var waits []time.Duration
	for count := 1; ; count++ {
		attempts(t, w, count)
		e, _ := event(t, w, 1)
		if e.Status == models.CallbackFailed {
			break
		}
		waits = append(waits, e.DueAt.Sub(w.Clock.Now()))
		w.Clock.Set(e.DueAt)
	}
	got := r.all()
	Equal(t, "the first retry waits 5 s", waits[0] >= 5*time.Second, true)
	Equal(t, "the first retry waits at most 5.5 s", waits[0] <= 5500*time.Millisecond, true)
	Equal(t, "jitter", waits[len(waits)-2] != waits[len(waits)-3], true)
	Equal(t, "at least ten attempts", len(got) >= 10, true)
	Equal(t, "at least 72 hours", w.Clock.Now().Sub(Start) >= 72*time.Hour, true)
	Equal(t, "each is signed afresh", got[len(got)-1].Header.Get("X-Timestamp"),
		fmt.Sprint(w.Clock.Now().Unix()))
	w.AwaitMail(w.Alfa.PIC.Email, "/hook?from=gerbang")
	Equal(t, "mails",
		Value[int](w, `select count(*) from mails where template = 'endpoint_failing'`), 1)

	r.status.Store(http.StatusNoContent)
	Refused(
		t,
		w.Callbacks.ResendFailures(
			t.Context(),
			w.Alfa.PIC.Actor,
			w.Alfa.Ref(models.Live),
			forms.Resend(models.Form{"since": "2026-03-10 10.01"}),
		),
		"error.no_failures",
	)
	Must(
		t,
		w.Callbacks.ResendFailures(
			t.Context(),
			w.Alfa.PIC.Actor,
			w.Alfa.Ref(models.Live),
			forms.Resend(models.Form{"since": "10 Maret 2026"}),
		),
	)
	attempts(t, w, len(got)+1)
	Must(t, w.Callbacks.Resend(t.Context(), w.Alfa.PIC.Actor, 1))
	attempts(t, w, len(got)+2)
	for _, sent := range r.all() {
		Equal(t, "id and body", sent.Header.Get("X-Event-Id")+sent.Body,
			got[0].Header.Get("X-Event-Id")+got[0].Body)
	}
	e, tried := event(t, w, 1)
	Equal(t, "its status at last", e.Status, models.CallbackDelivered)
	Equal(t, "its attempts", e.Attempts, len(got)+2)
	Equal(t, "its last answer", tried[0].Status, 204)
	Equal(t, "told of the recovery",
		Value[int](w, `select count(*) from mails where template = 'endpoint_recovered'`), 1)
}

func TestAnAttemptKeepsNoSignatureAndMasksItsCustomerByRole(t *testing.T) {
	w, r := listening(t)
	w.Topup(w.Alfa, Wallet, amount)
	attempts(t, w, 1)
	sent := r.all()[0]
	_, own := event(t, w, 1)
	Equal(t, "the body", own[0].Body, sent.Body)
	Equal(t, "the answer",
		own[0].Answer, "I got "+sent.Header.Get("X-Signature")[:8]+"… and \ufffd\ufffd")
	Equal(
		t,
		"credentials",
		strings.Contains(own[0].Headers, sent.Header.Get("X-Signature")) ||
			strings.Contains(own[0].Headers, sent.Header.Get("Authorization")),
		false,
	)
	_, officers, err := w.Callbacks.Get(t.Context(), w.As(models.Officer), 1)
	Must(t, err)
	Equal(t, "an officer sees the customer",
		strings.Contains(officers[0].Body, Wallet) || strings.Contains(officers[0].Body, "Citra"),
		false)
	_, _, err = w.Callbacks.Get(t.Context(), w.Bravo.PIC.Actor, 1)
	Refused(t, err, "error.not_found")
}

func TestADeadEndpointIsPausedAndItsBacklogDrainsOnceItRecovers(t *testing.T) {
	w, r := listening(t)
	r.status.Store(http.StatusBadGateway)
	for range 5 {
		w.Topup(w.Alfa, Wallet, amount)
	}
	attempts(t, w, 5)
	for range 40 {
		w.Topup(w.Alfa, Wallet, amount)
	}
	for probe := range 3 {
		w.Clock.Advance(time.Minute)
		attempts(t, w, 6+probe)
	}
	time.Sleep(500 * time.Millisecond)
	Equal(t, "one event tries it after each pause", len(r.all()), 8)

	r.status.Store(http.StatusOK)
	w.SQL(`update callbacks set due_at = due_at + interval '1 day' where attempts > 0`)
	w.Clock.Advance(time.Minute)
	Eventually(t, "all are delivered",
		func() bool { return Value[int](w, `select count(*) from callbacks where status = 'delivered'`) == 45 })
	Equal(t, "outages", Value[int](w, `select count(*) from outages`), 0)
}

func TestEventsThatAReceiverChokesOnDoNotPauseIt(t *testing.T) {
	w := New(t)
	w.Receive(w.Alfa, models.EwalletFormat, func(answer http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.Header.Get("X-Event-Id"), "-failed") {
			answer.WriteHeader(http.StatusInternalServerError)
		}
	})
	for i := range 6 {
		w.Topup(w.Alfa, NoWallet, amount)
		w.Topup(w.Alfa, Wallet, amount)
		attempts(t, w, 2*i+2)
	}
	w.Clock.Advance(6 * time.Second)
	attempts(t, w, 18)
	w.Topup(w.Alfa, Wallet, amount)
	attempts(t, w, 19) // with the clock standing still, so through no pause
}

func TestASlowEndpointHasABoundAndDelaysNoOther(t *testing.T) {
	w, bravo := New(t), new(receiver)
	var hanging atomic.Int32
	release := make(chan struct{})
	defer close(release)
	w.Receive(w.Alfa, models.SNAPFormat, func(http.ResponseWriter, *http.Request) {
		hanging.Add(1)
		<-release
	})
	w.Receive(w.Bravo, models.EwalletFormat, bravo.handle)
	for i := range 40 {
		w.Topup(w.Alfa, ActiveWallet(i), amount)
	}
	Eventually(t, "it hangs", func() bool { return hanging.Load() >= 16 })
	w.Topup(w.Bravo, Wallet, amount)
	bravo.await(t, 1)
	Equal(t, "in flight", hanging.Load(), 16)
}

func TestAnEventThatADeadNodeHadIsSentByAnother(t *testing.T) {
	w, r := listening(t)
	w.Topup(w.Alfa, Wallet, amount)
	attempts(t, w, 1)
	w.SQL(
		`update callbacks set status = 'queued', leased = true, due_at = created_at + interval '20 seconds'`,
	)
	w.Clock.Advance(20 * time.Second)
	r.await(t, 2)
}

func TestWhereCallbacksMayGo(t *testing.T) {
	w, ctx := New(t), t.Context()
	for url, want := range map[string]string{
		"http://alfa.example/hook": "trouble.plain_http",
		"https://10.0.0.1/hook":    "trouble.address",
		"https://[::1]/hook":       "trouble.address",
	} {
		_, err := w.ProposeEdit(
			ctx,
			w.Alfa,
			"For a test.",
			models.Form{"callback_url": url, "callback_format": "snap"},
		)
		Refused(t, err, want)
	}

	var elsewhere receiver
	target := w.Serve(elsewhere.handle)
	w.Receive(w.Alfa, models.EwalletFormat, func(answer http.ResponseWriter, r *http.Request) {
		http.Redirect(answer, r, target, http.StatusTemporaryRedirect)
	})
	id, err := w.Callbacks.SendTest(ctx, w.Alfa.PIC.Actor, w.Alfa.Ref(models.Live))
	Must(t, err)
	attempts(t, w, 1)
	change, err := w.Approvals.SetRanges(
		ctx,
		w.As(models.Admin),
		forms.Ranges(models.Form{"reason": "The line is gone."}),
	)
	Must(t, err)
	Equal(t, "taking away needs a second person", change, 0)
	w.Clock.Advance(time.Minute)
	attempts(t, w, 2)
	_, tried := event(t, w, id)
	Equal(t, "the redirect's status", tried[1].Status, 307)
	Equal(t, "requests that followed the redirect", len(elsewhere.all()), 0)
	Equal(t, "the trouble on the open connection", tried[0].Trouble, "trouble.address")

	_, err = w.Callbacks.SendTest(ctx, w.Alfa.PIC.Actor, w.Alfa.Ref(models.Sandbox))
	Refused(t, err, "trouble.no_endpoint")
}

func TestTheSandboxHasItsOwnEndpoint(t *testing.T) {
	w, live := listening(t)
	ctx, sandbox := t.Context(), new(receiver)
	Must(
		t,
		w.Access.SetSandboxEndpoint(
			ctx,
			w.Alfa.PIC.Actor,
			w.Alfa.ID,
			forms.Endpoint(models.Form{"callback_url": w.Serve(sandbox.handle), "callback_format": "snap"}),
		),
	)
	ticked := func() bool {
		list, err := w.Requests.Checklist(ctx, w.Alfa.PIC.Actor, w.Caller(w.Alfa).Partner)
		Must(t, err)
		return list.Passed() == 1 && list[len(list)-1].Evidence[0].Code == "200"
	}
	_, err := w.Callbacks.SendTest(ctx, w.Alfa.PIC.Actor, w.Alfa.Ref(models.Sandbox))
	Must(t, err)
	attempts(t, w, 1)
	Equal(t, "by a test event", ticked(), false)

	caller := w.Caller(w.Alfa)
	_, caller.Client, err = w.Access.Sandbox(ctx, w.Alfa.PIC.Actor, w.Alfa.ID, "")
	Must(t, err)
	_, err = w.Topups.Order(ctx, caller, Order("6281100000005", amount))
	Must(t, err)
	w.Clock.Advance(topups.SandboxDelay)
	attempts(t, w, 2)
	Equal(t, "its outcome",
		strings.Contains(sandbox.all()[1].Body, `"latestTransactionStatus":"06"`), true)
	Equal(t, "by an order that no program sent", ticked(), false) // web/console has one that does
	Equal(t, "live callbacks", len(live.all()), 0)
}

func TestEventsThatWereClaimedAheadKeepToTheBoundAndAreSentOnce(t *testing.T) {
	const total = 160
	w := New(t)
	var mu sync.Mutex
	var calls, inFlight, mostInFlight, mostClaimed int
	backlog, backlogReady := context.WithCancel(t.Context())
	w.Receive(w.Alfa, models.EwalletFormat, func(http.ResponseWriter, *http.Request) {
		mu.Lock()
		calls++
		inFlight++
		mostInFlight = max(mostInFlight, inFlight)
		mu.Unlock()

		<-backlog.Done()
		claimed := Value[int](w, `select count(*) from callbacks where leased`)
		time.Sleep(5 * time.Millisecond) // so that calls overlap

		mu.Lock()
		defer mu.Unlock()
		inFlight--
		mostClaimed = max(mostClaimed, claimed)
	})
	for i := range total {
		w.Topup(w.Alfa, ActiveWallet(i%40), amount)
	}
	backlogReady()
	attempts(t, w, total)

	mu.Lock()
	defer mu.Unlock()
	Equal(t, "more were claimed than the endpoint has places for", mostClaimed > 16, true)
	Equal(t, "most in flight, if over the bound", max(mostInFlight, 16), 16)
	Equal(t, "calls", calls, total)
}

func TestEventsThatWereClaimedAheadAreNotSentIntoAPause(t *testing.T) {
	const total = 160
	w := New(t)
	var calls atomic.Int32
	claimed, allClaimed := context.WithCancel(t.Context())
	w.Receive(w.Alfa, models.EwalletFormat, func(answer http.ResponseWriter, _ *http.Request) {
		calls.Add(1)
		<-claimed.Done()
		answer.WriteHeader(http.StatusInternalServerError)
	})
	for i := range total {
		w.Topup(w.Alfa, ActiveWallet(i%40), amount)
	}
	clientID := w.Caller(w.Alfa).Client.ID
	Eventually(t, "events are claimed ahead", func() bool {
		if Value[int](w, `select count(*) from callbacks where leased`) > 100 {
			return true
		}
		w.Callbacks.EarnAhead(clientID)
		return false
	})
	allClaimed()
	Eventually(t, "the endpoint is paused, with no event claimed", func() bool {
		return Value[bool](w, `select exists (select from outages where strikes >= 5)
			and not exists (select from callbacks where leased)`)
	})
	// The first four failures pause nothing, and so may each be followed by more calls.
	Equal(t, "calls, if over three rounds", max(calls.Load(), 3*16), 3*16)

	const untried = `select count(*) from callbacks where attempts = 0 and due_at <= created_at`
	Equal(t, "events that are due", Value[int32](w, untried), total-calls.Load())
}
