package topups

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// speedSteps is the times, in milliseconds, that orders are counted within. The
// last is past any answer.
var speedSteps = []int{
	1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 75, 100, 150, 250, 500, 1000, 2000, 4000, 6000,
}

type speedStep struct {
	Day       string
	PartnerID int64
	Within    int
}

type speedCount struct {
	speedStep
	Count int64
}

// speeds is the counts that this node has not stored yet.
type speeds struct {
	mu     sync.Mutex
	counts map[speedStep]int64
}

func (s *speeds) count(partnerID int64, at time.Time, took time.Duration) {
	milliseconds := int((took + time.Millisecond - 1) / time.Millisecond) // rounded up
	index, _ := slices.BinarySearch(speedSteps, milliseconds)
	within := speedSteps[min(index, len(speedSteps)-1)]
	day := models.Day(at)

	s.mu.Lock()
	defer s.mu.Unlock()
	s.counts[speedStep{Day: day, PartnerID: partnerID, Within: within}]++
	s.counts[speedStep{Day: day, Within: within}]++ // all partners together
}

// take returns the counts, and starts again from none.
func (s *speeds) take() []speedCount {
	s.mu.Lock()
	defer s.mu.Unlock()
	var counts []speedCount
	for step, count := range s.counts {
		counts = append(counts, speedCount{speedStep: step, Count: count})
	}
	clear(s.counts)
	return counts
}

var addSpeeds = store.NewSet(`
	insert into speed_days as d select * from given order by 1, 2, 3
	on conflict (day, partner_id, within) do update set count = d.count + excluded.count`,
	store.Col("day", "text", func(c speedCount) string { return c.Day }),
	store.Col("partner_id", "bigint", func(c speedCount) int64 { return c.PartnerID }),
	store.Col("within", "int", func(c speedCount) int { return c.Within }),
	store.Col("count", "bigint", func(c speedCount) int64 { return c.Count }),
)

// storeSpeeds stores the times that this node has counted. They are only for a
// chart, so if that fails they are dropped.
func (t *Topups) storeSpeeds(ctx context.Context) error {
	counts := t.speeds.take()
	if len(counts) == 0 {
		return nil
	}
	err := t.db.Write(ctx, func(tx *store.Tx) error { return addSpeeds.Run(tx, counts) })
	if err != nil {
		return fmt.Errorf("storing the speeds of top-ups: %w", err)
	}
	return nil
}
