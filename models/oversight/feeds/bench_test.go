package feeds_test

import (
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// BenchmarkCatchingUp sends the masked events of 20,000 top-ups to a destination that was down.
func BenchmarkCatchingUp(b *testing.B) {
	const topups, callers = 20_000, 100
	w := New(b)
	var up atomic.Bool
	server := httptest.NewTLSServer(http.HandlerFunc(func(answer http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		if !up.Load() {
			answer.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	defer server.Close()
	input := sample.FeedInput("SIEM")
	input.Secret = keys.SecretText(secret)
	input.Settings.Transport = models.FeedHTTPS
	input.Settings.Address = server.URL
	input.Settings.Kinds = models.FeedKinds
	input.Settings.Ranges = loopback(b)
	authority := &pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}
	input.Settings.Authorities = string(pem.EncodeToMemory(authority))
	Must(b, w.AddFeed(b.Context(), input))
	caller := w.Caller(w.Alfa)

	for b.Loop() {
		b.StopTimer()
		up.Store(false)
		var ordering sync.WaitGroup
		for n := range callers {
			ordering.Go(func() {
				for range topups / callers {
					_, err := w.Topups.Order(b.Context(), caller, Order(ActiveWallet(n), 10_000*models.Rupiah))
					Equal(b, "a top-up's error", err, nil)
				}
			})
		}
		ordering.Wait()
		Must(b, w.Audit.Seal(b.Context()))
		size := Value[int64](w, `select max(start + cardinality(event_ids)) from audit_batches`)
		up.Store(true)
		w.SQL(`update feed_attempts set due_at = now()`)
		b.StartTimer()
		Eventually(b, "it has caught up", func() bool { return overview(b, w, "SIEM").AuditCursor >= size })
	}
	b.ReportMetric(float64(topups*b.N)/b.Elapsed().Seconds(), "top-ups/s")
}
