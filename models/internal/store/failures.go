package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
)

// Failure is background work that is failing now.
type Failure struct {
	Task  string
	Node  string // empty for a job, which any node may take
	Cause string
	Since time.Time
}

const jobPrefix = "the job "

// selectFailingJobs reads River's own record, since a job may fail on one node
// and succeed on another. A scheduled job waits up to an hour for its next
// attempt, so it is mended as soon as another of its kind has succeeded.
const selectFailingJobs = `
	select distinct on (kind) ? || kind as task,
		errors[cardinality(errors)]->>'error' as cause,
		(errors[1]->>'at')::timestamptz as since
	from river_job failed
	where state in ('available', 'retryable', 'running', 'scheduled')
		and cardinality(errors) > 0
		and not exists (
			select from river_job later
			where later.state = 'completed'
				and (later.kind, later.args) = (failed.kind, failed.args)
				and later.attempted_at > failed.attempted_at)
	order by kind, id`

// FailingJobs returns the oldest failing job of each kind.
func (db *DB) FailingJobs(ctx context.Context) ([]Failure, error) {
	var failures []Failure
	if err := db.Session(ctx).Raw(selectFailingJobs, jobPrefix).Scan(&failures).Error; err != nil {
		return nil, fmt.Errorf("reading the jobs that fail: %w", err)
	}
	for i := range failures {
		failures[i].Cause = redact(failures[i].Cause)
	}
	return failures, nil
}

// Failures returns the failing jobs, and the failing tasks of every node that
// is running.
func (db *DB) Failures(ctx context.Context) ([]Failure, error) {
	jobs, err := db.FailingJobs(ctx)
	if err != nil {
		return nil, err
	}
	running := db.Session(ctx).Table("task_failures").Where("seen_at > now() - interval '15 s'")
	tasks, err := All[Failure](running.Order("task, node"))
	if err != nil {
		return nil, fmt.Errorf("reading the nodes' failures: %w", err)
	}
	return append(jobs, tasks...), nil
}

// publishFailures returns the work that keeps this node's rows in task_failures true.
func (db *DB) publishFailures() func(context.Context) error {
	var hasRows bool
	return func(ctx context.Context) error {
		failing := slices.DeleteFunc(db.Tasks(), func(task Task) bool {
			return task.Cause == ""
		})
		if len(failing) == 0 && !hasRows {
			return nil
		}
		hasRows = true // even if the commit goes unanswered
		err := db.Write(ctx, func(tx *Tx) error { return tx.replaceFailures(failing) })
		if err != nil {
			return err
		}
		hasRows = len(failing) > 0
		return nil
	}
}

func (tx *Tx) replaceFailures(failing []Task) error {
	const (
		remove = `delete from task_failures where node = $1 or seen_at < now() - interval '1 day'`
		insert = `insert into task_failures values ($1, $2, $3, $4, now())`
	)
	node := tx.db.tasks.node
	if err := tx.Run(remove, node); err != nil {
		return fmt.Errorf("clearing the node's failures: %w", err)
	}
	for _, task := range failing {
		if err := tx.Run(insert, node, task.Name, task.Cause, task.Since); err != nil {
			return fmt.Errorf("storing a task's failure: %w", err)
		}
	}
	return nil
}

// jobFailures logs and counts each attempt that fails, which River logs only as
// information.
type jobFailures struct{ db *DB }

func (f jobFailures) HandleError(
	ctx context.Context,
	job *rivertype.JobRow,
	err error,
) *river.ErrorHandlerResult {
	if !isOwnFailure(ctx, err) {
		return nil
	}
	task := jobPrefix + job.Kind
	f.db.tasks.update(task, func(t *Task) { t.Failures++ })
	f.db.Log.ErrorContext(ctx, task+" failed",
		"job", job.ID, "attempt", job.Attempt, "cause", err.Error())
	return nil
}

func (f jobFailures) HandlePanic(
	ctx context.Context,
	job *rivertype.JobRow,
	value any,
	_ string,
) *river.ErrorHandlerResult {
	return f.HandleError(ctx, job, fmt.Errorf("panic: %v", value))
}

// reportIfGivenUp reports a job that has cancelled itself, which River keeps
// from jobFailures.
func (db *DB) reportIfGivenUp(ctx context.Context, job *rivertype.JobRow, err error) {
	if _, givenUp := errors.AsType[*rivertype.JobCancelError](err); givenUp {
		db.ReportItem(ctx, jobPrefix+job.Kind, err, "job", job.ID)
	}
}
