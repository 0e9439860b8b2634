package snapapi_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func (a api) notificationID(reference string) int64 {
	return Value[int64](a.World, `select id from callbacks where reference = '`+reference+`'`)
}

func TestANotificationIsSentOnceForItsKeyAndItsSecretsAreNeverReadable(t *testing.T) {
	t.Parallel()
	a := start(t)
	ctx := t.Context()
	_, partner := a.takeNotifications()
	partner.says(http.StatusOK, `{"echo":{"pin":"739184"}}`)
	first := a.notifier(t, "core", nil)
	second := first
	second.url = listen(t, a.Node())

	const sent = `{"trxId":"A&B","cardNo":"4111111111111111","pin":"739184","customerNo":"6281234567890"}`
	spaced := strings.NewReplacer(",", ", ", "&", `\u0026`).Replace(sent)
	receipts := make([]receipt, 12)
	var racing sync.WaitGroup
	for i := range receipts {
		racing.Go(func() {
			node := []notifier{first, second}[i%2]
			receipts[i] = node.post("k", envelope(a.Alfa.Live.ID, "25", spaced, false))
		})
	}
	racing.Wait()
	id := receipts[0].ID
	replayed := 0
	for _, r := range receipts {
		Equal(t, "the id", r.is(t, http.StatusAccepted, "").ID, id)
		replayed += len(r.Header.Values("Idempotent-Replayed"))
	}
	Equal(t, "replays", replayed, len(receipts)-1)
	Equal(t, "the partner's status", first.await(id, models.CallbackDelivered).Answer.Status, 200)
	Equal(t, "requests", partner.count(), 1)
	Equal(t, "the body", partner.last().Body, sent)
	Equal(t, "the target", partner.last().Target, "/all")
	Equal(t, "X-Event-Id", partner.last().Header.Get("X-Event-Id"), id)
	other := envelope(a.Alfa.Live.ID, "25", `{}`, false)
	first.post("k", other).is(t, http.StatusConflict, "idempotency_key_reused")
	a.notifier(t, "cards", nil).get(id).is(t, http.StatusNotFound, "notification_unknown")

	stored := Value[string](a.World, `select concat(
		(select string_agg(c::text, '') from callbacks c),
		(select string_agg(n::text, '') from notifications n),
		(select string_agg(a::text, '') from callback_attempts a),
		(select string_agg(e::text, '') from audit_events e),
		(select string_agg(s::text, '') from service_accounts s),
		(select string_agg(encode(ciphertext, 'escape'), '') from secrets))`)
	for _, secret := range []string{"4111111111111111", `"739184`, "6281234567890", first.token.RevealText()} {
		Equal(t, "stored: "+secret, strings.Contains(stored, secret), false)
	}
	found, err := a.Callbacks.List(ctx, a.Alfa.PIC.Actor, callbacks.Filter{Reference: "A&B"})
	Must(t, err)
	Equal(t, "found by the partner's reference", len(found.Items), 1)

	Must(t, a.Callbacks.Resend(ctx, a.Alfa.PIC.Actor, a.notificationID(id)))
	Equal(t, "attempts after a resend", first.await(id, models.CallbackDelivered).Attempts, 2)
	Equal(t, "the body again", partner.last().Body, sent)

	const bodies = `select count(*) from secrets where name like 'notification/%'`
	Must(t, a.Callbacks.Sweep(ctx))
	Equal(t, "bodies while it can be resent", Value[int](a.World, bodies), 1)
	a.Clock.Advance(7*24*time.Hour + time.Second)
	Refused(t, a.Callbacks.Resend(ctx, a.Alfa.PIC.Actor, a.notificationID(id)), "error.cannot_resend")
	Must(t, a.Callbacks.Sweep(ctx))
	Equal(t, "bodies after that", Value[int](a.World, bodies), 0)
	again := first.post("k", envelope(a.Alfa.Live.ID, "25", sent, false))
	Equal(t, "a late repeat's id", again.is(t, http.StatusAccepted, "").ID, id)
	Must(t, a.VerifyAudit())
}

func TestANotificationIsRefusedWithItsCause(t *testing.T) {
	t.Parallel()
	a := start(t)
	ctx := t.Context()
	_, partner := a.takeNotifications()
	all := a.notifier(t, "core", nil)
	narrow := a.notifier(t, "test-core", func(terms *models.ServiceAccountTerms) {
		terms.Scopes.Notify.Services = []models.LimitScope{"virtual_account"}
		terms.Scopes.Notify.Modes = []models.Mode{models.Sandbox}
	})
	live, sandbox := a.Alfa.Live.ID, a.Alfa.Sandbox.ID
	deep := strings.Repeat(`{"a":`, 33) + "1" + strings.Repeat("}", 33)
	large := `{"a":"` + strings.Repeat("a", 1<<20) + `"}`
	for _, c := range []struct {
		from      notifier
		key, text string
		status    int
		code      string
	}{
		{all, "", envelope(live, "25", `{}`, false), 400, "idempotency_key"},
		{all, "k", `client_id=1`, 400, "not_json"},
		{all, "k", `{"service":25}`, 400, "wrong_fields"},
		{all, "k", `{"clientId":"1"}`, 400, "wrong_fields"},
		{all, "k", "\uFEFF" + `{"clientId":"1"}`, 400, "wrong_fields"}, // read past its mark
		{all, "k", envelope(live, "27", `{}`, false), 400, "not_a_notification"},
		{all, "k", envelope(live, "52", `{}`, true), 400, "cannot_wait"},
		{all, "k", envelope(live, "25", `"{}"`, false), 400, "body_not_object"},
		{all, "k", envelope(live, "25", `{"a":1,"a":2}`, false), 400, "body_duplicate_key"},
		{all, "k", envelope(live, "25", deep, false), 400, "body_too_deep"},
		{all, "k", envelope(live, "25", large, false), 413, "too_large"},
		{all, "k", envelope("nobody", "25", `{}`, false), 400, "client_unknown"},
		{all, "k", envelope(a.Bravo.Live.ID, "25", `{}`, false), 400, "no_url"},
		{all, "k", envelope(sandbox, "25", `{}`, false), 400, "no_url"},
		{narrow, "k", envelope(sandbox, "52", `{}`, false), 403, "service_not_allowed"},
		{narrow, "k", envelope(live, "25", `{}`, false), 403, "mode_not_allowed"},
	} {
		c.from.post(c.key, c.text).is(t, c.status, c.code)
	}
	all.call(http.MethodPut, "", "", "").is(t, 405, "method_not_allowed")
	Equal(t, "requests at the live URL", partner.count(), 0)

	own := &core{}
	own.says(http.StatusOK, `{}`)
	pic := a.Alfa.PIC.Actor
	Refused(t, a.Callbacks.SetSandboxURLs(ctx, pic, a.Alfa.ID, "", "27 https://a.example"), "error.notification_scope")
	Must(t, a.Callbacks.SetSandboxURLs(ctx, pic, a.Alfa.ID, "", a.Serve(own.serve)))
	narrow.await(narrow.post("k", envelope(sandbox, "25", `{}`, false)).ID, models.CallbackDelivered)
	Equal(t, "requests at the sandbox's URL", own.count(), 1)
	_, err := a.ProposeEdit(ctx, a.Alfa, "Moved.", models.Form{"notification_urls": "https://127.0.0.9/n"})
	Refused(t, err, "trouble.address")

	a.SQL(fmt.Sprintf(`set session_replication_role = replica;
		insert into callbacks (client_id, partner_id, mode, topup_id, reference, outcome, balance_after,
			service, body_size, created_at, tried_since, due_at)
		select id, partner_id, mode, 0, 'FULL', '', 0, '56', 256 << 20, now(), now(), 'infinity'
		from clients where public_id = '%s'`, live))
	all.post("full", envelope(live, "56", `{}`, false)).is(t, 429, "backlog_full")

	Must(t, a.Onboarding.Terminate(ctx, a.As(models.Supervisor), a.Bravo.ID, "For a test."))
	all.post("k", envelope(a.Bravo.Live.ID, "25", `{}`, false)).is(t, 400, "client_ended")

	_, err = instance.NoteRestore(ctx, a.Config, models.System)
	Must(t, err)
	all.url = listen(t, a.Node()) // whose cache is empty
	all.post("k", envelope(live, "25", `{}`, false)).is(t, 503, "traffic_closed")
	all.post("k", envelope(sandbox, "25", `{}`, false)).is(t, http.StatusAccepted, "")
}

func TestADeadURLDelaysNoOtherServiceAndASuspensionHoldsThemAll(t *testing.T) {
	t.Parallel()
	a := start(t)
	ctx := t.Context()
	_, partner := a.takeNotifications()
	partner.does(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/qris" {
			w.WriteHeader(http.StatusBadGateway)
		}
	})
	n := a.notifier(t, "core", nil)
	send := func(key string, service models.Service) receipt {
		return n.post(key, envelope(a.Alfa.Live.ID, service, `{}`, false)).is(t, http.StatusAccepted, "")
	}
	var failing []string
	for i := range 5 {
		failing = append(failing, send(fmt.Sprint("qris", i), "52").ID)
	}
	for _, id := range failing {
		n.await(id, models.CallbackRetrying)
	}
	paused := send("paused", "52").ID
	n.await(send("debit", "56").ID, models.CallbackDelivered)
	Equal(t, "attempts at the paused URL", n.get(paused).Attempts, 0)
	endpoints, err := a.Callbacks.Endpoints(ctx, a.Alfa.PIC.Actor, a.Caller(a.Alfa).Partner)
	Must(t, err)
	Equal(t, "waiting", endpoints[0].Waiting(), 6)
	Equal(t, "the failing service", endpoints[0].Backlogs[0].Service, "52")

	partner.says(http.StatusOK, `{}`)
	Must(t, a.Callbacks.Resend(ctx, a.Alfa.PIC.Actor, a.notificationID(failing[0])))
	for _, id := range append(failing, paused) {
		n.await(id, models.CallbackDelivered)
	}

	a.Edit(a.Bravo, models.Form{"notification_urls": a.Serve(partner.serve)})
	Must(t, a.Partners.Suspend(ctx, a.As(models.Supervisor), a.Alfa.ID, "For a test."))
	held := send("held", "56")
	Equal(t, "held", held.Held, true)
	n.post("asked", envelope(a.Alfa.Live.ID, "24", `{}`, true)).is(t, 409, "partner_suspended")
	n.await(n.post("later", envelope(a.Bravo.Live.ID, "56", `{}`, false)).ID, models.CallbackDelivered)
	Equal(t, "attempts while suspended", n.get(held.ID).Attempts, 0)
	change, err := a.Approvals.ProposeReinstatement(ctx, a.As(models.Officer), a.Alfa.ID, "Cleared.")
	Must(t, a.Approve(ctx, change, err))
	Equal(t, "held after a reinstatement", n.await(held.ID, models.CallbackDelivered).Held, false)
}

func TestABackendThatWaitsGetsOneAttemptAndTheSameResultEachTime(t *testing.T) {
	t.Parallel()
	a := start(t)
	ctx := t.Context()
	_, partner := a.takeNotifications()
	n := a.notifier(t, "core", nil)
	inquiry := envelope(a.Alfa.Live.ID, "24", `{"virtualAccountNo":"1"}`, true)

	const noBill = `{"responseCode":"4042412","name":"A & B"}`
	partner.says(http.StatusNotFound, noBill)
	answered := n.post("answered", inquiry).is(t, http.StatusOK, "")
	Equal(t, "the partner's status", answered.Answer.Status, http.StatusNotFound)
	Equal(t, "the partner's answer", string(answered.Answer.Body), noBill)
	Equal(t, "a repeat", n.post("answered", inquiry).Text, answered.Text)

	for code, answer := range map[string]http.HandlerFunc{
		"partner_answer":      func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") },
		"partner_unreachable": hangUp,
	} {
		partner.does(answer)
		n.post(code, inquiry).is(t, http.StatusBadGateway, code)
		n.post(code, inquiry).is(t, http.StatusBadGateway, code)
	}

	partner.does(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	var slow [2]receipt
	var racing sync.WaitGroup
	for i := range slow {
		racing.Go(func() { slow[i] = n.post("slow", inquiry) })
	}
	racing.Wait()
	for _, r := range slow {
		r.is(t, http.StatusGatewayTimeout, "partner_timeout")
	}

	partner.says(http.StatusOK, `{}`)
	since := callbacks.ResendInput{Since: Start}
	err := a.Callbacks.ResendFailures(ctx, a.Alfa.PIC.Actor, a.Alfa.Ref(models.Live), since)
	Refused(t, err, "error.no_failures")
	Refused(t, a.Callbacks.Resend(ctx, a.Alfa.PIC.Actor, 2), "error.cannot_resend")
	a.Clock.Advance(time.Hour)
	n.await(n.post("next", envelope(a.Alfa.Live.ID, "24", `{}`, false)).ID, models.CallbackDelivered)
	Equal(t, "requests", partner.count(), 5)

	// Its node died during the attempt.
	a.SQL(`update callbacks set status = 'queued', attempts = 0 where id = 1`)
	Must(t, a.Callbacks.Sweep(ctx))
	n.post("answered", inquiry).is(t, http.StatusGatewayTimeout, "outcome_lost")
}

func TestANotificationUpdatesItsPaymentUnlessItHasBeenOvertaken(t *testing.T) {
	t.Parallel()
	a := start(t)
	backend, _ := a.takeNotifications()
	backend.saysCode("2025400", "")
	payment := a.alfa.Request("/v1.0/debit/payment-host-to-host", transferBody("D-1", "10000.00"))
	expect(t, payment, "2025400")
	n := a.notifier(t, "core", nil)
	for i, step := range []struct{ told, want string }{
		{"00", "succeeded"},
		{"03", "succeeded"},
		{"04", "refunded"},
		{"00", "refunded"},
	} {
		a.Clock.Advance(time.Second)
		body := fmt.Sprintf(`{"originalPartnerReferenceNo":"D-1","latestTransactionStatus":%q}`, step.told)
		n.post(fmt.Sprint(i), envelope(a.Alfa.Live.ID, "56", body, false)).is(t, http.StatusAccepted, "")
		Eventually(t, "it is "+step.want+" after "+step.told, func() bool {
			return a.forwardedStatus("D-1") == step.want
		})
	}
	const reports = `select count(*) from audit_events where action = 'transaction_reported'`
	Equal(t, "reports believed", Value[int](a.World, reports), 2)
	Must(t, a.VerifyAudit())
}
