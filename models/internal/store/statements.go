package store

import (
	"context"
	"database/sql/driver"

	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"
)

// Scan reads the current row into the places given.
type Scan func(places ...any) error

// Each runs plain SQL, and calls visit for each row as it arrives.
func Each(db *gorm.DB, visit func(Scan) error, query string, args ...any) error {
	rows, err := db.Statement.ConnPool.QueryContext(db.Statement.Context, query, append([]any{byPosition{}}, args...)...) //nolint:rowserrcheck // visitAll does
	if err != nil {
		return err
	}
	defer rows.Close()
	return visitAll(rows, visit)
}

func visitAll(rows interface {
	Next() bool
	Scan(...any) error
	Err() error
}, visit func(Scan) error,
) error {
	for rows.Next() {
		if err := visit(rows.Scan); err != nil {
			return err
		}
	}
	return rows.Err()
}

// Each is the function of that name, in the transaction.
func (tx *Tx) Each(visit func(Scan) error, query string, args ...any) error {
	if tx.trip == nil {
		return Each(tx.DB, visit, query, args...)
	}
	tx.trip.Queue(query, args...).Query(func(rows pgx.Rows) error { return visitAll(rows, visit) })
	return nil
}

// Run executes plain SQL, whose $1 may be a whole slice.
func (tx *Tx) Run(query string, args ...any) error {
	if tx.trip != nil {
		tx.trip.Queue(query, args...)
		return nil
	}
	_, err := tx.sql.ExecContext(tx.Statement.Context, query, args...)
	return err
}

// Together makes one round trip of all that work gives to Run, Each and Sets. Those run in their order, each seeing what has committed by then,
// but only once work has returned: so a step in it returns a map or a pointer that its rows will fill. GORM's queries cannot join in.
func (tx *Tx) Together(work func() error) error {
	trip := new(pgx.Batch)
	tx.trip = trip
	err := work()
	if tx.trip = nil; err != nil || trip.Len() == 0 {
		return err
	}
	return tx.Run("", trip)
}

// ExecContext carries a trip through database/sql, which has no batches of its own.
func (c *connection) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if query == "" && len(args) == 1 {
		return driver.ResultNoRows, c.Conn.Conn().SendBatch(ctx, args[0].Value.(*pgx.Batch)).Close()
	}
	return c.Conn.ExecContext(ctx, query, args)
}

// NextIDs draws ids for a table before its rows are written, so that those can be named, and sealed, first.
func (tx *Tx) NextIDs(table string, count int) ([]int64, error) {
	ids, drawn := make([]int64, count), 0
	return ids, tx.Each(func(scan Scan) error {
		drawn++
		return scan(&ids[drawn-1])
	}, `select nextval('`+table+`_id_seq') from generate_series(1, $1)`, count)
}
