package verification_test

import (
	"sync"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// BenchmarkVerify checks a database whose every event, but for some dozens, is a
// top-up with three entries: the dearest kind.
func BenchmarkVerify(b *testing.B) {
	const callers, each = 500, 1000
	w := New(b)
	partner := w.NewPartner("PT Ramai Contoh", 100*Balance, models.Form{"min_amount": "1"})
	caller := w.Caller(partner)
	var traffic sync.WaitGroup
	for n := range callers {
		traffic.Go(func() {
			for range each {
				if topup, err := w.Topups.Order(
					b.Context(),
					caller,
					Order(ActiveWallet(n), 10*models.Rupiah),
				); err != nil ||
					topup.Status != models.TopupSucceeded {
					b.Error(topup.Status, err)
					return
				}
			}
		})
	}
	traffic.Wait()
	Must(b, w.Audit.Seal(b.Context()))
	w.SQL(`vacuum analyze`)
	for b.Loop() {
		Must(b, w.VerifyAudit())
	}
	b.ReportMetric(float64(b.N*callers*each)/b.Elapsed().Seconds(), "events/s")
}
