package store_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/riverqueue/river"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestAJobThatPanicsOrGivesUpIsFailingAndNamesNoCustomer(t *testing.T) {
	db := open(t)
	store.Handle(db, func(context.Context, job) error { panic("at 6281234567890") })
	store.Handle(db, func(context.Context, tick) error {
		return river.JobCancel(errors.New("no 6281234567890"))
	})
	for _, args := range []river.JobArgs{job{}, tick{}} {
		Must(t, db.Write(t.Context(), func(tx *store.Tx) error {
			_, err := tx.Enqueue(args)
			return err
		}))
	}
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- db.Work(ctx) }()
	var failures []store.Failure
	Eventually(t, "both are known", func() bool {
		var err error
		failures, err = db.Failures(ctx)
		Must(t, err)
		return len(failures) == 2
	})
	stop()
	Must(t, <-stopped)
	for _, failure := range failures {
		masked := strings.HasSuffix(failure.Cause, "•••890")
		Equal(t, failure.Task+": "+failure.Cause, masked, true)
	}
}

func TestNeitherAnOutageNorAStopIsATasksFailure(t *testing.T) {
	db := open(t)
	stopping, stop := context.WithCancel(t.Context())
	stop()
	db.Report(t.Context(), "during an outage", models.ErrDatabaseAway)
	db.Report(stopping, "as the node stops", errors.New("signal: killed"))
	db.Report(t.Context(), "otherwise", errors.New("no room"))
	failing := slices.DeleteFunc(db.Tasks(), func(task store.Task) bool { return task.Cause == "" })
	if len(failing) != 1 {
		t.Fatalf("failing tasks: got %+v, want one", failing)
	}
	Equal(t, "the failing task", failing[0].Name, "otherwise")
}
