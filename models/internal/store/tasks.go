package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// Task is the status of one kind of background work on a node.
type Task struct {
	Name     string
	Failures int64 // since the node started

	Cause string    // of its last failure, or empty if it works
	Since time.Time // when it began to fail

	until time.Time // when a failure that no success will follow is forgotten
}

// tasks is all that a node's background work has reported. Names are constants,
// so it stays small.
type tasks struct {
	node string

	mu     sync.Mutex
	byName map[string]Task
}

func newTasks() *tasks {
	host, _ := os.Hostname() // the process id still tells it apart
	return &tasks{
		node:   fmt.Sprintf("%s (process %d, %s)", host, os.Getpid(), rand.Text()[:4]),
		byName: map[string]Task{},
	}
}

// update changes a task, and returns it as it was.
func (t *tasks) update(name string, change func(*Task)) (before Task) {
	t.mu.Lock()
	defer t.mu.Unlock()
	task := t.byName[name]
	task.Name = name
	before = task
	change(&task)
	t.byName[name] = task
	return before
}

func (task *Task) fail(err error) {
	task.forgetIfOld()
	if task.Cause == "" {
		task.Since = time.Now()
	}
	task.Failures++
	task.Cause = redact(err.Error())
}

func (task *Task) forgetIfOld() {
	if !task.until.IsZero() && time.Now().After(task.until) {
		task.Cause = ""
	}
}

// redact makes an error fit to store and to print: it can quote what it was given.
func redact(cause string) string {
	return models.Storable(models.MaskCustomers(models.HideSecrets(cause)), 900)
}

// isOwnFailure is false for work that was cut short by the node's stop, and for
// an outage of the database, which is reported once and not by each task.
func isOwnFailure(ctx context.Context, err error) bool {
	return !errors.Is(ctx.Err(), context.Canceled) && !errors.Is(err, models.ErrDatabaseAway)
}

// Report says how an attempt at work that this node repeats has gone. After an
// error, the task is failing in the log, the metrics and doctor, until an
// attempt succeeds.
func (db *DB) Report(ctx context.Context, task string, err error) {
	if err == nil {
		before := db.tasks.update(task, func(t *Task) { t.Cause = "" })
		if before.Cause != "" {
			db.Log.InfoContext(ctx, task+" works again")
		}
		return
	}
	if !isOwnFailure(ctx, err) {
		return
	}
	before := db.tasks.update(task, func(t *Task) { t.fail(err) })
	if before.Cause == "" { // once for each outage
		db.Log.ErrorContext(ctx, task+" failed", "cause", err.Error())
	}
}

// itemFailureLasts is long enough for doctor and a scrape to see it.
const itemFailureLasts = 5 * time.Minute

// ReportItem is Report for the failure of one item among many, which the
// success of the next does not mend. Each is logged, with those attributes, and
// the task is failing for five minutes.
func (db *DB) ReportItem(ctx context.Context, task string, err error, attributes ...any) {
	if !isOwnFailure(ctx, err) {
		return
	}
	db.tasks.update(task, func(t *Task) {
		t.fail(err)
		t.until = time.Now().Add(itemFailureLasts)
	})
	db.Log.With(attributes...).ErrorContext(ctx, task+" failed", "cause", err.Error())
}

// Tasks returns the status of this node's tasks. It needs no database.
func (db *DB) Tasks() []Task {
	db.tasks.mu.Lock()
	defer db.tasks.mu.Unlock()
	var all []Task
	for _, task := range db.tasks.byName {
		task.forgetIfOld()
		all = append(all, task)
	}
	return all
}

// NodeName tells this node from the others, as doctor does.
func (db *DB) NodeName() string { return db.tasks.node }
