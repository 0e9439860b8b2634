package feeds_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/feeds"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

func TestHTTPSIsSignedAsTheDocsSay(t *testing.T) {
	t.Parallel()
	tooltest.Need(t, "openssl")
	w := New(t)
	r := addReceiver(t, w, "SIEM")
	r.await("destination_set")
	sent := r.received()[0]
	Equal(t, "timestamp", sent.header.Get("Gerbang-Timestamp"), fmt.Sprint(Start.Unix()))

	page, err := os.ReadFile("../../../docs/operators/events.md")
	Must(t, err)
	_, rest, _ := strings.Cut(string(page), "```sh\n")
	script, _, _ := strings.Cut(rest, "```")
	dir := t.TempDir()
	Must(t, os.WriteFile(filepath.Join(dir, "body.json"), sent.body, 0o600))
	variables := fmt.Sprintf("SECRET=%s TIMESTAMP=%d\n", secret, Start.Unix())
	signature := tooltest.Run(t, dir, "/bin/sh", "-c", variables+script)
	Equal(t, "signature", sent.header.Get("Gerbang-Signature"), strings.TrimSpace(signature))
}

func TestTwoNodesSendEveryEventInTheTreesOrder(t *testing.T) {
	t.Parallel()
	w := New(t)
	node := w.Node()
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { _ = node.Run(ctx) })
	defer running.Wait()
	defer cancel()
	r := addReceiver(t, w, "SIEM", models.FeedAudit, models.FeedTraffic)
	first := r.await("destination_set").Audit.Position

	r.status.Store(http.StatusServiceUnavailable)
	const topups = 1200 // which is more than one batch
	caller := w.Caller(w.Alfa)
	var ordering sync.WaitGroup
	for n := range ActiveWallets {
		ordering.Go(func() {
			for range topups / ActiveWallets {
				_, err := w.Topups.Order(ctx, caller, Order(ActiveWallet(n), 10_000*models.Rupiah))
				Equal(t, "a top-up's error", err, nil)
			}
		})
	}
	ordering.Wait()
	suspendBravo(t, w, "The last event.")
	Must(t, w.Audit.Seal(ctx))
	awaitTrouble(t, w, "SIEM", "trouble.feed_status")
	r.status.Store(http.StatusNoContent)
	last := r.await("partner_suspended").Audit.Position

	var positions []int64
	ids := map[string]bool{}
	for _, event := range r.events() {
		if event.Audit.Position >= first && event.Audit.Position <= last {
			positions = append(positions, event.Audit.Position)
			ids[event.ID] = true
		}
	}
	Equal(t, "more events than top-ups", last-first > topups, true)
	Equal(t, "in order", slices.IsSorted(positions), true)
	Equal(t, "events", int64(len(positions)), last-first+1)
	Equal(t, "distinct ids", len(ids), len(positions))
	Must(t, w.VerifyAudit())
}

func TestADestinationIsTakenOverWhenAKilledNodesLeaseRunsOut(t *testing.T) {
	t.Parallel()
	w := New(t)
	r := addReceiver(t, w, "SIEM")
	r.await("destination_set")
	const kill = `update feed_attempts set lease = 'killed', due_at = now() + interval '1.5 s'`
	killed := time.Now()
	w.SQL(kill)
	suspendBravo(t, w, "Fraud.")
	r.await("partner_suspended")
	Equal(t, "the lease was respected", time.Since(killed) >= 1500*time.Millisecond, true)
}

func TestADeadDestinationDelaysNoOtherAndShowsItsLag(t *testing.T) {
	t.Parallel()
	w := New(t)
	untrusted := newReceiver(t, "DEAD")
	untrusted.input.Settings.Authorities = ""
	Must(t, w.AddFeed(t.Context(), untrusted.input))
	alive := addReceiver(t, w, "SIEM")
	suspendBravo(t, w, "Fraud.")
	Equal(t, "partner", alive.await("partner_suspended").Partner.Name, "PT Bravo Contoh")
	awaitTrouble(t, w, "DEAD", "trouble.certificate")
	Equal(t, "requests to an untrusted server", len(untrusted.received()), 0)
	Eventually(t, "SIEM has caught up", func() bool {
		size := Value[int64](w, `select max(start + cardinality(event_ids)) from audit_batches`)
		return overview(t, w, "SIEM").AuditCursor == size
	})

	w.Clock.Advance(10 * time.Minute)
	Equal(t, "lag", overview(t, w, "DEAD").Lag, 10*time.Minute)
	scrape := httptest.NewRecorder()
	w.Metrics.Handler().ServeHTTP(scrape, httptest.NewRequest(http.MethodGet, "/", nil))
	for _, line := range []string{
		`gerbang_destination_lag_seconds{destination="DEAD"} 600`,
		`gerbang_destination_lag_seconds{destination="SIEM"} 0`,
		`gerbang_destination_failing{destination="DEAD"} 1`,
	} {
		Equal(t, line, strings.Contains(scrape.Body.String(), line), true)
	}
	checks := slices.DeleteFunc(instance.Examine(t.Context(), w.Config, true), func(c models.Check) bool {
		return c.Name != "events"
	})
	Equal(t, "doctor on DEAD", checks[0].Health, models.Failed("", "", "").Health)
	Equal(t, "doctor on SIEM", checks[1].Health, models.Passed("", "").Health)
	alive.await("heartbeat")
}

func TestEachDestinationGetsItsKindsMaskedUnlessTwoPeopleAgree(t *testing.T) {
	t.Parallel()
	w := New(t)
	usual := addReceiver(t, w, "USUAL")
	alarms := addReceiver(t, w, "ALARMS", models.FeedAlarms)
	masked := addReceiver(t, w, "MASKED", models.FeedKinds...)
	whole := newReceiver(t, "WHOLE")
	whole.input.Settings.Kinds = []models.FeedKind{models.FeedTraffic}
	whole.input.Settings.Numbers = models.FeedUnmasked
	Must(t, w.AddFeed(t.Context(), whole.input))

	const holder, number, account = "Dian Rahasia", "628155550123", "7001234567"
	_, err := w.OpenWallet(t.Context(), number, holder, models.Registered, models.WalletActive)
	Must(t, err)
	w.Topup(w.Alfa, number, 10_000*models.Rupiah)
	w.OfferLinking().Tokens(w.Alfa, number)
	w.List(models.ListedDevice, "device-of-dian")
	suspendBravo(t, w, "Paid 0812-5555-0123 from "+account+".")

	Equal(t, "customer in full", whole.await("topup_succeeded").After["customer"], number)
	Equal(t, "customer masked", masked.await("topup_succeeded").After["customer"], "•••123")
	Equal(t, "reason", masked.await("partner_suspended").Reason, "Paid •••123 from •••67.")
	for _, sent := range masked.received() {
		for _, personal := range []string{holder, number[2:], account, "device-of-dian", secret} {
			if bytes.Contains(sent.body, []byte(personal)) {
				t.Errorf("%s is in %s", personal, sent.body)
			}
		}
	}
	usual.await("partner_suspended")
	Equal(t, "top-ups by default", len(usual.with("topup_succeeded")), 0)
	Equal(t, "wallets opened by default", len(usual.with("wallet_opened")), 1)
	Equal(t, "kind", alarms.await("partner_suspended").Kind, feeds.KindAlarm)
	Equal(t, "wallets opened among alarms", len(alarms.with("wallet_opened")), 0)
}

// lockedLog is a node's log, which a test reads while the node writes it.
type lockedLog struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *lockedLog) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(line)
}

func (l *lockedLog) count(text string) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Count(l.text.String(), text)
}

func TestAFloodOfRefusalsIsCountedInFewEventsAndLines(t *testing.T) {
	t.Parallel()
	log := new(lockedLog)
	w := New(t, func(c *instance.Config) { c.Logger = slog.New(slog.NewTextHandler(log, nil)) })
	r := addReceiver(t, w, "SIEM", models.FeedRefusals)
	node := w.Node() // which does not run, so that only this test makes its summary
	const flood = 50_000
	for n := range flood {
		node.Feeds.CountRefusal(models.RefusedCall{
			Origin:   models.Origin{Address: netip.AddrFrom4([4]byte{198, 18, byte(n >> 8), byte(n)})},
			ClientID: fmt.Sprint("stranger-", n),
			Cause:    models.ErrSignature.Key,
		})
	}
	known := models.RefusedCall{ClientID: w.Alfa.Live.ID, Authenticated: true, Cause: "refusal.service"}
	node.Feeds.CountRefusal(known)
	Must(t, node.Feeds.Flush(t.Context()))

	r.await("call_refused")
	var calls, ofAlfa int64
	for _, event := range r.with("call_refused") {
		calls += event.Count
		if event.Partner.ID == w.Alfa.ID {
			ofAlfa += event.Count
		}
	}
	Equal(t, "calls", calls, flood+1)
	Equal(t, "a partner's calls among them", ofAlfa, 1)
	Equal(t, "events", len(r.with("call_refused")), 302)
	Equal(t, "lines", log.count("API calls were refused"), 11)
	Equal(t, "unknown ids in the log", log.count("stranger-"), 0)
}

func TestTamperingAndFailingWorkAreAlarms(t *testing.T) {
	t.Parallel()
	w := New(t, func(c *instance.Config) { c.Logger = slog.New(slog.DiscardHandler) })
	r := addReceiver(t, w, "SIEM", models.FeedAlarms)
	other := addReceiver(t, w, "OTHER")
	other.await("destination_set")
	w.SQL(`update feeds set audit_cursor = audit_cursor + 1000 where code = 'OTHER'`)
	_, err := w.Feeds.Get(t.Context(), w.As(models.Admin), "OTHER")
	Refused(t, err, models.ErrTampered.Key)
	r.await("tampering_found")

	// With the tree stuck, an alarm still gets out.
	w.SQL(`alter table audit_batches add constraint stuck check (false) not valid`)
	suspendBravo(t, w, "To have something to seal.")
	Eventually(t, "the failure has arrived", func() bool {
		Must(t, w.Feeds.Flush(t.Context()))
		return slices.ContainsFunc(r.with("task_failed"), func(e feeds.Event) bool {
			return e.Task == "sealing the audit log" && strings.Contains(e.Cause, "stuck")
		})
	})
}

func TestAStoppedDestinationIsToldAndResumesFromItsCursor(t *testing.T) {
	t.Parallel()
	w := New(t)
	ctx := t.Context()
	r := addReceiver(t, w, "SIEM")
	other := addReceiver(t, w, "OTHER", models.FeedRefusals)
	r.await("destination_set")
	err := w.Feeds.Stop(ctx, w.As(models.Admin), "SIEM", "Nothing to see.")
	Equal(t, "an admin's stop", models.KindOf(err), models.Forbidden)
	Must(t, w.Feeds.Stop(ctx, w.As(models.Supervisor), "SIEM", "It leaks."))
	Equal(t, "reason", r.await("sending_stopped").Reason, "It leaks.")
	suspendBravo(t, w, "Meanwhile.")
	Must(t, w.Audit.Seal(ctx))
	Equal(t, "what another hears of", other.await("destination_stopped").Object.ID, "SIEM")
	Eventually(t, "SIEM is known to be told", func() bool { return overview(t, w, "SIEM").ToldOfStop })
	Equal(t, "suspensions while stopped", len(r.with("partner_suspended")), 0)

	r.input.Secret = keys.Secret{}
	change, err := w.Feeds.Propose(ctx, w.As(models.Admin), "SIEM", r.input)
	Must(t, w.Approve(ctx, change, err))
	r.await("partner_suspended")
	Must(t, w.VerifyAudit())
}

func TestACursorThatGoesBackSendsTheSameIds(t *testing.T) {
	t.Parallel()
	w := New(t)
	r := newReceiver(t, "SIEM")
	r.status.Store(http.StatusServiceUnavailable)
	Must(t, w.AddFeed(t.Context(), r.input))
	w.SQL(`create table backup as select * from feeds`)
	r.status.Store(http.StatusNoContent)
	first := r.await("destination_set")
	Eventually(t, "the cursor has moved", func() bool {
		return overview(t, w, "SIEM").AuditCursor > first.Audit.Position
	})
	w.SQL(`update feeds set (audit_cursor, seal) = (select audit_cursor, seal from backup)`)
	Eventually(t, "it has come again", func() bool { return len(r.with("destination_set")) == 2 })
	Equal(t, "id", r.with("destination_set")[1].ID, first.ID)
}

func TestVerifyComparesADestinationWithItsApproval(t *testing.T) {
	t.Parallel()
	w := New(t)
	Must(t, w.AddFeed(t.Context(), sample.FeedInput("SIEM")))
	Must(t, w.VerifyAudit())
	w.SQL(`update feeds set settings = jsonb_set(settings, '{numbers}', '"feed_unmasked"')`)
	Equal(t, "the fault names the row", strings.Contains(fmt.Sprint(w.VerifyAudit()), "feeds/1"), true)

	var kind, record, differing string
	found := w.Connect().QueryRow(t.Context(), feeds.SelectUnapproved, "unapproved")
	Must(t, found.Scan(&kind, &record, &differing))
	Equal(t, "what differs from the approval", differing, "numbers")
}

func TestBadSettingsAreRefusedWithTheirFix(t *testing.T) {
	t.Parallel()
	w := New(t)
	for _, bad := range []struct {
		transport    models.FeedTransport
		address, key string
	}{
		{models.FeedSyslog, "10.1.2.3:6514", "error.backend_address"},
		{models.FeedSyslog, "https://siem.example/in", "error.feed_host"},
		{models.FeedSyslog, "siem.example:99999", "error.feed_host"},
		{models.FeedHTTPS, "http://siem.example", "error.feed_https"},
		{models.FeedHTTPS, "https://siem.example", "error.feed_secret"},
	} {
		input := sample.FeedInput("SIEM")
		input.Settings.Transport = bad.transport
		input.Settings.Address = bad.address
		_, err := w.Feeds.Propose(t.Context(), w.As(models.Admin), "", input)
		Refused(t, err, bad.key)
	}
}

func TestEveryActionThatIsNamedHereIsRecordedSomewhere(t *testing.T) {
	for _, action := range feeds.NamedActions {
		if !slices.Contains(models.Actions, action) {
			t.Errorf("no package declares %s", action)
		}
	}
}

func TestNeitherAResumptionNorAWaitingChangePassesTheLimit(t *testing.T) {
	t.Parallel()
	w := New(t)
	ctx := t.Context()
	admin := w.As(models.Admin)
	input := newReceiver(t, "").input
	withCode := func(code string) feeds.SettingsInput {
		input.Code = code
		return input
	}
	Must(t, w.AddFeed(ctx, withCode("STOPPED")))
	Must(t, w.Feeds.Stop(ctx, w.As(models.Supervisor), "STOPPED", "It leaks."))
	waiting, err := w.Feeds.Propose(ctx, admin, "", withCode("WAITING"))
	Must(t, err)
	for n := range 20 {
		Must(t, w.AddFeed(ctx, withCode(fmt.Sprint("SIEM", n))))
	}

	Refused(t, w.AddFeed(ctx, withCode("NEW")), "error.too_many_feeds")
	Refused(t, w.Approve(ctx, waiting, nil), "error.too_many_feeds")
	_, err = w.Feeds.Propose(ctx, admin, "STOPPED", input)
	Refused(t, err, "error.too_many_feeds")

	input.Settings.Address += "/elsewhere"
	edit, err := w.Feeds.Propose(ctx, admin, "SIEM0", input)
	Must(t, w.Approve(ctx, edit, err))
}
