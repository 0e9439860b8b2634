package backends

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// Outcome is one way in which calls to a backend end.
type Outcome struct {
	Backend string
	Mode    models.Mode
	Trouble string // a message's key, or empty for a call that went well
}

// Count is the calls that had one outcome.
type Count struct {
	Outcome
	Calls  int64
	Took   time.Duration // all together
	LastAt time.Time
}

// counts has a few entries for each backend, however many calls there are.
type counts map[Outcome]Count

func (c counts) add(more Count) {
	sum := c[more.Outcome]
	sum.Outcome = more.Outcome
	sum.Calls += more.Calls
	sum.Took += more.Took
	if more.LastAt.After(sum.LastAt) {
		sum.LastAt = more.LastAt
	}
	c[more.Outcome] = sum
}

// tally counts a node's calls in memory, so that no call waits for its record.
type tally struct {
	now func() time.Time

	mu       sync.Mutex
	total    counts // since the node started
	unstored counts
}

func (t *tally) count(outcome Outcome, took time.Duration) {
	call := Count{Outcome: outcome, Calls: 1, Took: took, LastAt: t.now()}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.total.add(call)
	t.unstored.add(call)
}

func (t *tally) takeUnstored() []Count {
	t.mu.Lock()
	defer t.mu.Unlock()
	taken := slices.Collect(maps.Values(t.unstored))
	clear(t.unstored)
	return taken
}

func (t *tally) putBack(taken []Count) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, count := range taken {
		t.unstored.add(count)
	}
}

// troubleOf names what went wrong with a call. A backend that refuses a call is working.
func troubleOf(reply *snap.Reply, failure error) string {
	if refusal, failed := errors.AsType[*models.Error](failure); failed {
		return cmp.Or(refusal.Args["Trouble"], "trouble.unsigned")
	}
	if reply.Status >= http.StatusInternalServerError {
		return "trouble.server_error"
	}
	return ""
}

// Totals returns this node's calls since it started.
func (b *Backends) Totals() []Count {
	b.tally.mu.Lock()
	defer b.tally.mu.Unlock()
	return slices.Collect(maps.Values(b.tally.total))
}

// addCounts takes its rows' locks in one order, since nodes add to the same rows.
var addCounts = store.NewSet(`
	insert into backend_minutes as m (backend, mode, minute, trouble, calls, took, last_at)
	select backend, mode, date_trunc('minute', last_at), trouble, calls, took, last_at
	from given order by 1, 2, 3, 4
	on conflict (backend, mode, minute, trouble) do update
	set calls = m.calls + excluded.calls, took = m.took + excluded.took,
		last_at = greatest(m.last_at, excluded.last_at)`,
	store.Col("backend", "text", func(c Count) string { return c.Backend }),
	store.Col("mode", "text", func(c Count) string { return string(c.Mode) }),
	store.Col("trouble", "text", func(c Count) string { return c.Trouble }),
	store.Col("calls", "bigint", func(c Count) int64 { return c.Calls }),
	store.Col("took", "bigint", func(c Count) int64 { return int64(c.Took) }),
	store.Col("last_at", "timestamptz", func(c Count) time.Time { return c.LastAt }),
)

// Flush stores what this node has counted, for every node to show.
func (b *Backends) Flush(ctx context.Context) error {
	taken := b.tally.takeUnstored()
	if len(taken) == 0 {
		return nil
	}
	err := b.db.Write(ctx, func(tx *store.Tx) error { return addCounts.Run(tx, taken) })
	if err != nil {
		b.tally.putBack(taken)
		return fmt.Errorf("storing the counts of backends' calls: %w", err)
	}
	return nil
}

type sweepJob struct{}

func (sweepJob) Kind() string { return "sweep_backend_minutes" }

func (b *Backends) sweep(ctx context.Context, _ sweepJob) error {
	const forget = `delete from backend_minutes where last_at < ?`
	if err := b.db.Session(ctx).Exec(forget, b.db.Now().Add(-day)).Error; err != nil {
		return fmt.Errorf("deleting old counts of backends' calls: %w", err)
	}
	return nil
}
