package bench

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway"
)

func TestAStallIsMeasuredAndDoesNotEndTheRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var underWay, answered atomic.Int64
		stalledUntil := time.Now().Add(time.Second)
		took, err := onSchedule(t.Context(), 5*time.Second, 1000, func() error {
			defer underWay.Add(-1)
			if underWay.Add(1) > gateway.MaxInFlightPerClient {
				return models.ErrOverloaded
			}
			time.Sleep(time.Until(stalledUntil))
			answered.Add(1)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		if got := answered.Load(); got != 5000 {
			t.Errorf("answered: got %d, want 5000", got)
		}
		// Of 5,000, the fiftieth slowest was due at 49 ms.
		if p99 := took.percentile(99); p99 < 950.5 || p99 > 951.5 {
			t.Errorf("p99: got %v ms, want 951", p99)
		}
	})
}
