package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// replicaLag is how far behind a replica may be, and still be read.
const replicaLag = 2 * time.Second

type mayLag struct{}

// MayLag returns a context whose reads go to the replica, while there is one
// that keeps up. Nothing that is obeyed may be read so.
func MayLag(ctx context.Context) context.Context { return context.WithValue(ctx, mayLag{}, true) }

func onPrimary(ctx context.Context) context.Context {
	if ctx.Value(mayLag{}) == true {
		return context.WithValue(ctx, mayLag{}, false)
	}
	return ctx
}

// UseReplica names a standby for the reads that may lag. It comes before any
// other work.
func (db *DB) UseReplica(ctx context.Context, url string) error {
	replica, err := newServer(ctx, "replica", url, false)
	if err != nil {
		return err
	}
	replica.away.Store(true) // until it has shown that it keeps up
	db.replica = replica
	lag := &lagCheck{primary: db.primary}
	db.watch(replica, lag.check)
	return nil
}

// lagCheck notes a position in the primary's log, and the next once the replica
// has replayed that far.
type lagCheck struct {
	primary    *server
	target     string
	targetAt   time.Time // when target was the primary's position
	replayedTo time.Time // targetAt of the last target that the replica reached
}

const (
	selectPosition = `select pg_current_wal_flush_lsn()::text`
	selectReached  = `
		select case when pg_is_in_recovery()
			then pg_last_wal_replay_lsn() >= $1::text::pg_lsn end`
)

func (l *lagCheck) check(ctx context.Context, replica *pgx.Conn) error {
	if l.target == "" {
		l.targetAt = time.Now()
		if err := l.primary.pool.QueryRow(ctx, selectPosition).Scan(&l.target); err != nil {
			return fmt.Errorf("reading the primary's position: %w", err)
		}
	}
	var reached *bool
	if err := replica.QueryRow(ctx, selectReached, l.target).Scan(&reached); err != nil {
		return fmt.Errorf("reading the replica's position: %w", err)
	}
	if reached == nil {
		return errors.New("it is not a standby")
	}
	if *reached {
		l.target = ""
		l.replayedTo = l.targetAt
	}
	if time.Since(l.replayedTo) > replicaLag {
		return errors.New("it has fallen behind, so the primary is read instead")
	}
	return nil
}
