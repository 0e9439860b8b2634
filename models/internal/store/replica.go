package store

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
)

// replicaLag is how far behind a replica may be, and still be read.
const replicaLag = 2 * time.Second

type mayLag struct{}

// MayLag returns a context whose reads go to the replica, while there is one that keeps up. Nothing that is obeyed may be read so.
func MayLag(ctx context.Context) context.Context { return context.WithValue(ctx, mayLag{}, true) }

func onPrimary(ctx context.Context) context.Context {
	if ctx.Value(mayLag{}) == true {
		return context.WithValue(ctx, mayLag{}, false)
	}
	return ctx
}

// UseReplica names a standby for the reads that may lag. It comes before any other work.
func (db *DB) UseReplica(ctx context.Context, url string) (err error) {
	if db.replica, err = newServer(ctx, "replica", url, false); err != nil {
		return err
	}
	db.replica.away.Store(true) // until it has shown that it keeps up
	db.watch(db.replica, new(follower{primary: db.primary}).check)
	return nil
}

// follower sets the replica a place in the primary's log, and once it is there, the next.
type follower struct {
	primary     *server
	goal        string
	set, proved time.Time // when the goal, and the last one that it reached, were the primary's place
}

func (f *follower) check(ctx context.Context, replica *pgx.Conn) error {
	if f.goal == "" {
		f.set = time.Now()
		if err := f.primary.pool.QueryRow(ctx, `select pg_current_wal_flush_lsn()::text`).
			Scan(&f.goal); err != nil {
			return err
		}
	}
	var reached *bool
	if err := replica.QueryRow(ctx, `select case when pg_is_in_recovery() then pg_last_wal_replay_lsn() >= $1::text::pg_lsn end`, f.goal).
		Scan(&reached); err != nil {
		return err
	}
	if reached == nil {
		return errors.New("it is not a standby")
	}
	if *reached {
		f.goal, f.proved = "", f.set
	}
	if time.Since(f.proved) > replicaLag {
		return errors.New("it has fallen behind, so the primary is read instead")
	}
	return nil
}
