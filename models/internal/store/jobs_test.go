package store_test

import (
	"context"
	"errors"
	"testing"

	"github.com/riverqueue/river"

	"github.com/gerbang-snap/gerbang/models/internal/store"
	. "github.com/gerbang-snap/gerbang/models/providertest"
)

func TestAJobThatATransactionPromisedIsNotGivenUp(t *testing.T) {
	db := open(t)
	store.Handle(db, func(context.Context, job) error { return errors.New("not yet") })
	Must(t, db.Write(t.Context(), func(tx *store.Tx) error {
		_, err := tx.Enqueue(job{})
		return errors.Join(err, tx.Run(`update river_job set attempt = $1`, river.MaxAttemptsDefault-1))
	}))
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- db.Work(ctx) }()
	var givenUp []bool
	Eventually(t, "it has failed", func() bool {
		Must(t, db.Read(ctx).Table("river_job").Where("errors is not null").Pluck("finalized_at is not null", &givenUp).Error)
		return len(givenUp) > 0
	})
	stop()
	Must(t, <-stopped)
	Equal(t, "given up", givenUp[0], false)
}
