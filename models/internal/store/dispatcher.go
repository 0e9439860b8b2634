package store

import (
	"context"
	"fmt"
	"time"
)

// Dispatcher works through a table of outbound calls that come by the thousand
// a second, and whose receivers must not delay each other. A job queue has
// neither the speed nor a bound for each receiver. Claim leases rows, so a node
// that dies loses none.
type Dispatcher[Lane comparable, Job, Result any] struct {
	TaskName string
	Claim    func(tx *Tx, busy map[Lane]int) ([]Job, error) // busy counts this node's jobs under way
	Lane     func(Job) Lane
	Do       func(context.Context, Job) Result // on a goroutine of its own, and within the lease
	Record   func(*Tx, []Result) error
}

const (
	dispatchInterval = 200 * time.Millisecond
	dispatchTimeout  = 10 * time.Second
	dispatchGrace    = 2 * time.Second // for the calls under way when the node stops
)

// Start has each node run the dispatcher while it works.
func (d Dispatcher[Lane, Job, Result]) Start(db *DB) {
	db.Loop(func(ctx context.Context) { d.run(ctx, db) })
}

// run makes all of the dispatcher's queries, so however many calls hang, they
// hold no connection.
func (d Dispatcher[Lane, Job, Result]) run(ctx context.Context, db *DB) {
	type finished struct {
		lane   Lane
		result Result
	}
	calls, cancelCalls := context.WithCancel(context.WithoutCancel(ctx))
	defer cancelCalls()
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(dispatchGrace, cancelCalls) })
	defer stop()

	busy := map[Lane]int{}
	done := make(chan finished, 1024)
	var results []Result
	collect := func(f finished) {
		results = append(results, f.result)
		busy[f.lane]--
		if busy[f.lane] == 0 {
			delete(busy, f.lane)
		}
	}
	for ctx.Err() == nil || len(busy)+len(results) > 0 {
		jobs, err := d.recordAndClaim(ctx, db, results, busy)
		db.Report(ctx, d.TaskName, err)
		results = nil
		for _, job := range jobs {
			lane := d.Lane(job)
			busy[lane]++
			go func() { done <- finished{lane: lane, result: d.Do(calls, job)} }()
		}
		select {
		case f := <-done:
			collect(f)
		case <-time.After(dispatchInterval):
		}
		for len(done) > 0 {
			collect(<-done)
		}
	}
}

// recordAndClaim records results and, unless the node is stopping, claims more
// jobs. If its commit is lost, the leases run out and the jobs are done again.
func (d Dispatcher[Lane, Job, Result]) recordAndClaim(
	ctx context.Context,
	db *DB,
	results []Result,
	busy map[Lane]int,
) ([]Job, error) {
	writeCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), dispatchTimeout)
	defer cancel()
	var jobs []Job
	err := db.Write(writeCtx, func(tx *Tx) (err error) {
		// With the usual plans, a long backlog looks costly enough for
		// PostgreSQL to compile each claim, which takes ten times as long as
		// running it.
		settings := tx.NewBatch()
		settings.UseKeyedPlans(dispatchTimeout)
		settings.Run(`set local synchronous_commit = off`)
		if err := settings.Send(); err != nil {
			return fmt.Errorf("setting up the transaction: %w", err)
		}
		if err := d.Record(tx, results); err != nil {
			return err
		}
		if ctx.Err() == nil {
			jobs, err = d.Claim(tx, busy)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return jobs, nil
}
