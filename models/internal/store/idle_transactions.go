package store

import (
	"context"
	"time"
)

// A node that is suspended, or cut off, in the middle of a transaction keeps
// its locks for as long as its connection looks open. So every node looks for
// such transactions, and ends them.
//
// PostgreSQL's own idle_in_transaction_session_timeout would miss some: it does
// not run between the statements of a batch, or while the server waits to send
// a result.

// writerName marks the transactions that may be ended: Gerbang's own, and no
// other program's. It is local, so it holds behind PgBouncer.
const writerName = "gerbang writer"

const markWriter = `set local application_name = '` + writerName + `'`

// terminateIdle looks at state_change to spare a transaction that has only just
// got a lock for which it waited long.
const terminateIdle = `
	with silent as materialized (
		select pid, query_start from pg_stat_activity
		where application_name = '` + writerName + `' and datname = current_database()
			and wait_event_type = 'Client' and xact_start is not null
			and query_start < now() - interval '5 s'
			and state_change < now() - interval '1 s'
	)
	select count(*) filter (where pg_terminate_backend(pid)) from silent
	where query_start < now() - interval '5 min' or pid in (
		select unnest(pg_blocking_pids(waiter.pid)) from pg_locks waiter where not granted
	)`

// WatchIdleTransactions has this node end any transaction that has been silent
// for five seconds while another waits for it, or for five minutes while none
// does.
func (db *DB) WatchIdleTransactions() {
	db.Every(time.Second/2, "ending the transactions of silent nodes", db.endIdleTransactions)
}

func (db *DB) endIdleTransactions(ctx context.Context) error {
	var ended int
	if err := db.sql.QueryRowContext(ctx, terminateIdle).Scan(&ended); err != nil {
		return err
	}
	if ended > 0 {
		db.Log.WarnContext(ctx, "a node went silent in a transaction, which has been rolled back",
			"transactions", ended)
	}
	return nil
}

// MayIdle lets a transaction stay silent for as long as it likes. It is for one
// that only holds a lock while other connections work.
func (tx *Tx) MayIdle() error {
	return tx.Run(`set local application_name = 'gerbang turn'`)
}
