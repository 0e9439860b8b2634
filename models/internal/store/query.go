package store

import (
	"errors"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
)

// Scan reads the current row into the places given.
type Scan func(places ...any) error

// Each runs plain SQL, and calls visit for each row as it arrives.
func Each(db *gorm.DB, visit func(Scan) error, query string, args ...any) error {
	args = append([]any{byPosition{}}, args...)
	//nolint:rowserrcheck // visitAll does
	rows, err := db.Statement.ConnPool.QueryContext(db.Statement.Context, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	return visitAll(rows, visit)
}

// rowIterator is what the rows of database/sql and of pgx have in common.
type rowIterator interface {
	Next() bool
	Scan(...any) error
	Err() error
}

func visitAll(rows rowIterator, visit func(Scan) error) error {
	for rows.Next() {
		if err := visit(rows.Scan); err != nil {
			return err
		}
	}
	return rows.Err()
}

// One returns the row that query finds, or models.ErrNotFound.
func One[T any](query *gorm.DB) (T, error) {
	var row T
	err := query.Take(&row).Error
	if errors.Is(err, gorm.ErrRecordNotFound) {
		return row, models.ErrNotFound
	}
	return row, err
}

// All returns the rows that query finds.
func All[T any](query *gorm.DB) ([]T, error) {
	var rows []T
	err := query.Find(&rows).Error
	return rows, err
}

// Exists reports whether query finds a row.
func Exists(query *gorm.DB) (bool, error) {
	var found []int
	err := query.Select("1").Limit(1).Scan(&found).Error
	return len(found) > 0, err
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

// NextIDs draws ids for a table before its rows are written, so that those can
// be named, and sealed, first.
func (tx *Tx) NextIDs(table string, count int) ([]int64, error) {
	return tx.NewBatch().NextIDs(table, count).Fetch()
}
