package bench

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// peak is flatOut for a run that counts only if sealing and the request log
// have kept up. Once both have caught up, it returns the rate and what the run used.
func (r *run) peak(ctx context.Context, ask func() error) (float64, usage, error) {
	before, err := r.usage(ctx)
	if err != nil {
		return 0, usage{}, err
	}
	rate, err := flatOut(ctx, Callers, r.Length, ask)
	if err != nil {
		return 0, usage{}, err
	}
	if err := r.awaitSealing(); err != nil {
		return 0, usage{}, err
	}
	after, err := r.usage(ctx)
	if err != nil {
		return 0, usage{}, err
	}
	if after.unlogged > before.unlogged {
		return 0, usage{}, errors.New("the request log dropped requests, so the run does not count")
	}
	used := usage{
		topups:  after.topups - before.topups,
		bytes:   after.bytes - before.bytes,
		wal:     after.wal - before.wal,
		seconds: after.seconds - before.seconds,
	}
	return rate, used, nil
}

// awaitSealing waits for sealing to catch up, and samples the server's memory
// meanwhile. It fails if sealing was too far behind when the load ended.
func (r *run) awaitSealing() error {
	for first := true; ; first = false {
		gauges, err := r.server.gauges(
			"gerbang_audit_sealing_lag_seconds",
			"process_resident_memory_bytes",
		)
		if err != nil {
			return err
		}
		lag := gauges[0]
		r.peakMemory = max(r.peakMemory, gauges[1])
		if first && min(lag, r.Length.Seconds()) > maxSealingLag {
			return fmt.Errorf("sealing fell %.1f seconds behind, so the run does not count", lag)
		}
		time.Sleep(200 * time.Millisecond)
		if lag == 0 {
			return nil
		}
	}
}

func (r *run) usage(ctx context.Context) (usage, error) {
	used, err := r.postgres.usage(ctx)
	if err != nil {
		return usage{}, err
	}
	seconds, err := r.server.gauges("process_cpu_seconds_total")
	if err != nil {
		return usage{}, err
	}
	used.seconds = seconds[0]
	return used, nil
}
