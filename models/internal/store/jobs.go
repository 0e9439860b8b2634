package store

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverdatabasesql"
	"github.com/riverqueue/river/rivertype"

	"github.com/gerbang-snap/gerbang/models"
)

// MailQueue has workers of its own, so that a mail server that hangs holds up
// no consumer's code.
const MailQueue = "mail"

// JobTimeout is how long one attempt at a job may take.
const JobTimeout = 4 * time.Minute

func (db *DB) prepareJobs(log *slog.Logger) error {
	db.tasks = newTasks()
	db.Every(2*time.Second, "publishing this node's failures", db.publishFailures())
	db.Every(5*time.Second, "finding room on the database's disk", db.checkDiskSpace)
	db.workers = river.NewWorkers()
	driver := riverdatabasesql.NewWithPgxListener(db.sql, db.primary.pool)
	jobs, err := river.NewClient(driver, &river.Config{
		Queues: map[string]river.QueueConfig{
			river.QueueDefault: {MaxWorkers: 8},
			MailQueue:          {MaxWorkers: 8},
		},
		Workers:              db.workers,
		FetchCooldown:        5 * time.Millisecond,
		JobTimeout:           JobTimeout,
		RescueStuckJobsAfter: 5 * time.Minute, // those of a node that was killed
		RetryPolicy:          &cappedBackoff{},
		ErrorHandler:         jobFailures{db: db},
		SoftStopTimeout:      5 * time.Second,
		Logger:               slog.New(warningsOnly{Handler: log.Handler()}),

		// Years of hourly attempts: no outage is long enough to lose what a
		// transaction promised.
		MaxAttempts: math.MaxInt16,
	})
	if err != nil {
		return fmt.Errorf("making the job queue: %w", err)
	}
	db.jobs = jobs
	return nil
}

// cappedBackoff backs off as River does, but never past an hour, so that work
// resumes soon after a long outage.
type cappedBackoff struct{ river.DefaultClientRetryPolicy }

func (p *cappedBackoff) NextRetry(job *rivertype.JobRow) time.Time {
	now := time.Now()
	return now.Add(min(p.DefaultClientRetryPolicy.NextRetry(job).Sub(now), time.Hour))
}

// warningsOnly keeps River's account of its own starting and stopping out of the log.
type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}

// Handle says what does the jobs of one kind. A job may run more than once.
func Handle[T river.JobArgs](db *DB, work func(context.Context, T) error) {
	river.AddWorker(db.workers, river.WorkFunc(func(ctx context.Context, job *river.Job[T]) error {
		err := work(ctx, job.Args)
		db.reportIfGivenUp(ctx, job.JobRow, err)
		return err
	}))
}

// scheduleTick is how often the leader offers each scheduled job. River's
// timers start again with each new leader, so a long one might never end.
var scheduleTick = time.Minute

// Schedule has one of the nodes do a job of one kind once in each interval.
// That may be up to a day, which is how long River remembers the last.
func Schedule[T river.JobArgs](
	db *DB,
	interval time.Duration,
	work func(context.Context, T) error,
) {
	Handle(db, work)
	options := river.InsertOpts{MaxAttempts: river.MaxAttemptsDefault} // others follow it
	if interval > scheduleTick {
		options.UniqueOpts.ByPeriod = interval
	}
	newJob := func() (river.JobArgs, *river.InsertOpts) {
		var job T
		return job, &options
	}
	every := river.PeriodicInterval(min(interval, scheduleTick))
	db.jobs.PeriodicJobs().Add(river.NewPeriodicJob(every, newJob, nil))
}

// DropSchedules keeps this node from offering any scheduled job.
func (db *DB) DropSchedules() { db.jobs.PeriodicJobs().Clear() }

// Every has each node do work at a short interval. It is for what a node holds
// in memory, or what cannot wait for the scheduler's five seconds.
func (db *DB) Every(interval time.Duration, what string, work func(context.Context) error) {
	db.Loop(func(ctx context.Context) {
		for ctx.Err() == nil {
			attempt, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
			err := work(models.WithShare(attempt, models.Share{Edge: models.EdgeBackground}))
			cancel()
			db.Report(ctx, what, err)
			pause(ctx, interval)
		}
	})
}

// Loop has each node run work, which takes as long as it needs, until the node
// stops. It must Report each attempt.
func (db *DB) Loop(work func(context.Context)) { db.loops = append(db.loops, work) }

// Work does jobs until ctx ends, then waits for those under way.
func (db *DB) Work(ctx context.Context) error {
	if err := db.jobs.Start(ctx); err != nil && ctx.Err() == nil {
		return err
	}
	var loops sync.WaitGroup
	defer loops.Wait()
	for _, loop := range db.loops {
		loops.Go(func() { loop(ctx) })
	}
	<-ctx.Done()
	return db.jobs.Stop(context.WithoutCancel(ctx))
}

// Enqueue adds a job that exists only if the transaction commits.
func (tx *Tx) Enqueue(job river.JobArgs) (int64, error) { return tx.EnqueueAfter(0, job) }

// EnqueueAfter is Enqueue for a job that must wait.
func (tx *Tx) EnqueueAfter(wait time.Duration, job river.JobArgs) (int64, error) {
	var options river.InsertOpts
	if wait > 0 {
		options.ScheduledAt = time.Now().Add(wait)
	}
	inserted, err := tx.db.jobs.InsertTx(tx.Statement.Context, tx.sql, job, &options)
	if err != nil {
		return 0, fmt.Errorf("enqueueing the job %s: %w", job.Kind(), err)
	}
	return inserted.Job.ID, nil
}

// RetryJobNow makes a job that is waiting for its next attempt run now.
func (tx *Tx) RetryJobNow(id int64) error {
	_, err := tx.db.jobs.JobRetryTx(tx.Statement.Context, tx.sql, id)
	return err
}
