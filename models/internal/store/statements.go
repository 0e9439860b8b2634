package store

import (
	"gorm.io/gorm"
)

// Scan reads the current row into the places given.
type Scan func(places ...any) error

// Each runs plain SQL, and calls visit for each row as it arrives.
func Each(db *gorm.DB, visit func(Scan) error, query string, args ...any) error {
	rows, err := db.Statement.ConnPool.QueryContext(
		db.Statement.Context,
		query,
		append([]any{byPosition{}}, args...)...) //nolint:rowserrcheck // visitAll does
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
	return Each(tx.DB, visit, query, args...)
}

// Run executes plain SQL, whose $1 may be a whole slice.
func (tx *Tx) Run(query string, args ...any) error {
	_, err := tx.sql.ExecContext(tx.Statement.Context, query, args...)
	return err
}

// NextIDs draws ids for a table before its rows are written, so that those can be named, and sealed, first.
func (tx *Tx) NextIDs(table string, count int) ([]int64, error) {
	return tx.NewBatch().NextIDs(table, count).Fetch()
}
