package store_test

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"testing"
	"time"

	"github.com/riverqueue/river"

	"github.com/gerbang-snap/gerbang/models/internal/store"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestAJobThatATransactionPromisedIsNotGivenUp(t *testing.T) {
	db := open(t)
	store.Handle(db, func(context.Context, job) error { return errors.New("not yet") })
	Must(t, db.Write(t.Context(), func(tx *store.Tx) error {
		_, err := tx.Enqueue(job{})
		Must(t, err)
		return tx.Run(`update river_job set attempt = $1`, river.MaxAttemptsDefault-1)
	}))
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- db.Work(ctx) }()
	var givenUp []bool
	Eventually(t, "it has failed", func() bool {
		failed := db.Session(ctx).Table("river_job").Where("errors is not null")
		Must(t, failed.Pluck("finalized_at is not null", &givenUp).Error)
		return len(givenUp) > 0
	})
	stop()
	Must(t, <-stopped)
	Equal(t, "given up", givenUp[0], false)
}

// countIn returns work that only counts its runs.
func countIn[T any](runs *atomic.Int64) func(context.Context, T) error {
	return func(context.Context, T) error {
		runs.Add(1)
		return nil
	}
}

type tick struct{}

func (tick) Kind() string { return "tick" }

func TestAScheduledJobRunsOnceThoughNoNodeLeadsForItsWholeInterval(t *testing.T) {
	defer func(usual time.Duration) { *store.ScheduleTick = usual }(*store.ScheduleTick)
	*store.ScheduleTick = 100 * time.Millisecond
	url := EmptyDatabase(t)
	var runs, ticks atomic.Int64
	for range 2 {
		db, err := store.Open(t.Context(), url, time.Now, slog.Default())
		Must(t, err)
		t.Cleanup(db.Close)
		Must(t, db.Migrate(t.Context()))
		store.Schedule(db, 100*365*24*time.Hour, countIn[job](&runs))
		store.Schedule(db, *store.ScheduleTick, countIn[tick](&ticks))
		ctx, stop := context.WithCancel(t.Context())
		stopped := make(chan error)
		go func() { stopped <- db.Work(ctx) }()
		before := ticks.Load()
		Eventually(t, "it has led for a while",
			func() bool { return runs.Load() > 0 && ticks.Load() > before+3 })
		stop()
		Must(t, <-stopped)
	}
	Equal(t, "runs", runs.Load(), 1)
}

func TestANodeThatHasDroppedItsSchedulesOffersNone(t *testing.T) {
	defer func(usual time.Duration) { *store.ScheduleTick = usual }(*store.ScheduleTick)
	*store.ScheduleTick = 100 * time.Millisecond
	db := open(t)
	var dropped, ticks atomic.Int64
	store.Schedule(db, time.Hour, countIn[job](&dropped))
	db.DropSchedules()
	store.Schedule(db, *store.ScheduleTick, countIn[tick](&ticks))
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- db.Work(ctx) }()
	Eventually(t, "it has led for a while", func() bool { return ticks.Load() > 3 })
	stop()
	Must(t, <-stopped)
	Equal(t, "runs", dropped.Load(), 0)
}
