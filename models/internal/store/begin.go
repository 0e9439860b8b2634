package store

import (
	"context"
	"database/sql"
	"database/sql/driver"

	"github.com/jackc/pgx/v5"
)

// BeginTx sends nothing for a transaction that writes. That begins with its first
// statement, and so in the same round trip if that is a batch.
func (c *connection) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	if options.ReadOnly || c.pgx().IsClosed() {
		return c.Conn.BeginTx(ctx, options)
	}
	c.begin = "begin"
	if level := sql.IsolationLevel(options.Isolation); level != sql.LevelDefault {
		c.begin += " isolation level " + level.String()
	}
	return writeTx{ctx: ctx, conn: c}, nil
}

// mustBegin reports whether the connection has a transaction that the server does not know of yet.
func (c *connection) mustBegin() bool { return c.begin != "" && c.isIdle() }

// ensureBegun comes before any statement that is not in a batch.
func (c *connection) ensureBegun(ctx context.Context) error {
	if !c.mustBegin() {
		return nil
	}
	_, err := c.pgx().Exec(ctx, c.begin+"; "+markWriter)
	return err
}

// withBegin returns a batch that begins the connection's transaction, if nothing has.
func (c *connection) withBegin(batch *pgx.Batch) *pgx.Batch {
	if !c.mustBegin() {
		return batch
	}
	whole := new(pgx.Batch)
	whole.Queue(c.begin)
	whole.Queue(markWriter)
	whole.QueuedQueries = append(whole.QueuedQueries, batch.QueuedQueries...)
	return whole
}

// PrepareContext keeps a prepared statement from running outside its transaction.
func (c *connection) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	if err := c.ensureBegun(ctx); err != nil {
		return nil, err
	}
	return c.Conn.PrepareContext(ctx, query)
}

type writeTx struct {
	ctx  context.Context
	conn *connection
}

func (w writeTx) Commit() error   { return w.end("COMMIT") }
func (w writeTx) Rollback() error { return w.end("ROLLBACK") }

// end commits or rolls back, unless the transaction has sent nothing. If that fails, the pool
// closes the connection, as it does any that is still in a transaction.
func (w writeTx) end(statement string) error {
	isEmpty := w.conn.mustBegin() && !w.conn.pgx().IsClosed()
	w.conn.begin = ""
	if isEmpty {
		return nil
	}
	answer, err := w.conn.pgx().Exec(w.ctx, statement)
	if err != nil {
		return err
	}
	if answer.String() != statement { // as when a statement has failed, and its error was dropped
		return pgx.ErrTxCommitRollback
	}
	return nil
}
