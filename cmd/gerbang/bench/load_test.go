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
		p99, err := onSchedule(t.Context(), 5*time.Second, 1000, func() error {
			defer underWay.Add(-1)
			if underWay.Add(1) > gateway.MaxInFlightPerClient {
				return models.ErrOverloaded
			}
			time.Sleep(time.Until(stalledUntil))
			answered.Add(1)
			return nil
		})
		// Of 5,000, the fiftieth slowest was due at 49 ms.
		if err != nil || answered.Load() != 5000 || p99 < 950.5 || p99 > 951.5 {
			t.Errorf("%d were answered, with a p99 of %v ms: %v", answered.Load(), p99, err)
		}
	})
}
