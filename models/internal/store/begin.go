package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"strings"

	"github.com/jackc/pgx/v5"
)

// skipJIT keeps PostgreSQL from compiling a query that only looks costly, as any
// through a dossier's JSON does. Compiling it takes several times as long as running it.
const skipJIT = `set local jit = off`

// BeginTx sends nothing. A transaction begins with its first statement, and so
// in the same round trip if that is a batch.
func (c *connection) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	if c.pgx().IsClosed() {
		return nil, driver.ErrBadConn
	}
	begin := "begin"
	if level := sql.IsolationLevel(options.Isolation); level != sql.LevelDefault {
		begin += " isolation level " + level.String()
	}
	if options.ReadOnly {
		c.begin = []string{begin + " read only", skipJIT}
	} else {
		c.begin = []string{begin, markWriter}
	}
	return lazyTx{ctx: ctx, conn: c}, nil
}

// mustBegin reports whether the connection has a transaction that the server does not know of yet.
func (c *connection) mustBegin() bool { return c.begin != nil && c.isIdle() }

// ensureBegun comes before any statement that is not in a batch.
func (c *connection) ensureBegun(ctx context.Context) error {
	if !c.mustBegin() {
		return nil
	}
	_, err := c.pgx().Exec(ctx, strings.Join(c.begin, "; "))
	return err
}

// withBegin returns a batch that begins the connection's transaction, if nothing has.
func (c *connection) withBegin(batch *pgx.Batch) *pgx.Batch {
	if !c.mustBegin() {
		return batch
	}
	whole := new(pgx.Batch)
	for _, statement := range c.begin {
		whole.Queue(statement)
	}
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

type lazyTx struct {
	ctx  context.Context
	conn *connection
}

func (t lazyTx) Commit() error   { return t.end("COMMIT") }
func (t lazyTx) Rollback() error { return t.end("ROLLBACK") }

// end commits or rolls back, unless the transaction has sent nothing. If that fails, the pool
// closes the connection, as it does any that is still in a transaction.
func (t lazyTx) end(statement string) error {
	isEmpty := t.conn.mustBegin() && !t.conn.pgx().IsClosed()
	t.conn.begin = nil
	if isEmpty {
		return nil
	}
	answer, err := t.conn.pgx().Exec(t.ctx, statement)
	if err != nil {
		return err
	}
	if answer.String() != statement { // as when a statement has failed, and its error was dropped
		return pgx.ErrTxCommitRollback
	}
	return nil
}
