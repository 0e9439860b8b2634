package store

import (
	"context"
	"database/sql/driver"

	"github.com/jackc/pgx/v5"
)

// A Batch is statements of one transaction that go to the database in one round trip.
// They run in their order, and each sees what has committed by then.
type Batch struct {
	Tx *Tx // nil if the batch is a whole transaction

	send   func(*pgx.Batch) error
	queued pgx.Batch
	sent   bool
}

// NewBatch returns an empty batch.
func (tx *Tx) NewBatch() *Batch {
	return &Batch{Tx: tx, send: func(queued *pgx.Batch) error { return tx.Run("", queued) }}
}

// NewLoneBatch returns a batch that is a whole transaction on the primary, which saves the
// round trips that begin and commit one. It cannot record an audit event.
func (db *DB) NewLoneBatch(ctx context.Context) *Batch {
	b := &Batch{send: func(queued *pgx.Batch) error {
		queued.Queue(`commit`)
		_, err := db.sql.ExecContext(onPrimary(ctx), "", queued)
		return err
	}}
	b.Run(`begin isolation level read committed`)
	b.Run(markWriter)
	return b
}

// Run queues a statement.
func (b *Batch) Run(query string, args ...any) {
	b.queued.Queue(query, args...)
}

// Each queues a query. Send calls visit for each of its rows.
func (b *Batch) Each(visit func(Scan) error, query string, args ...any) {
	b.queued.Queue(query, args...).Query(func(rows pgx.Rows) error {
		return visitAll(rows, visit)
	})
}

// NextIDs queues the drawing of ids for a table.
func (b *Batch) NextIDs(table string, count int) Result[[]int64] {
	ids := make([]int64, count)
	drawn := 0
	b.Each(func(scan Scan) error {
		drawn++
		return scan(&ids[drawn-1])
	}, `select nextval('`+table+`_id_seq') from generate_series(1, $1)`, count)
	return ResultOf(b, ids)
}

// Send runs the statements, and stops at the first that fails.
func (b *Batch) Send() error {
	if b.queued.Len() > 0 {
		if err := b.send(&b.queued); err != nil {
			return err
		}
	}
	b.sent = true
	return nil
}

// ExecContext carries a batch through database/sql, which has none of its own.
func (c *connection) ExecContext(
	ctx context.Context,
	query string,
	args []driver.NamedValue,
) (driver.Result, error) {
	if query == "" && len(args) == 1 {
		return driver.ResultNoRows, c.sendBatch(ctx, args[0].Value.(*pgx.Batch))
	}
	if err := c.ensureBegun(ctx); err != nil {
		return nil, err
	}
	return c.Conn.ExecContext(ctx, query, args)
}

func (c *connection) sendBatch(ctx context.Context, batch *pgx.Batch) error {
	isLone := c.begin == nil && c.isIdle()
	err := c.pgx().SendBatch(ctx, c.withBegin(batch)).Close()
	if err != nil && isLone && !c.isIdle() {
		// Its commit was skipped, and the pool would close a connection that is in a transaction.
		_, _ = c.pgx().Exec(ctx, `rollback`)
	}
	return err
}

// A Result is a value that a batch's queries fill in. It cannot be read before
// they have.
type Result[T any] struct {
	batch *Batch
	value T
}

// ResultOf wraps the map, slice or pointer that a queued query writes into.
func ResultOf[T any](batch *Batch, value T) Result[T] {
	return Result[T]{batch: batch, value: value}
}

// Value returns the result of a batch that has been sent. It panics otherwise,
// since an empty value would pass for rows that are absent, or for a lock that is held.
func (r Result[T]) Value() T {
	if !r.batch.sent {
		panic("store: a result was read before its batch was sent")
	}
	return r.value
}

// Fetch sends the batch, and returns the result.
func (r Result[T]) Fetch() (T, error) {
	if err := r.batch.Send(); err != nil {
		var none T
		return none, err
	}
	return r.value, nil
}
