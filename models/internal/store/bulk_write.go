package store

import (
	"fmt"
	"strings"
)

// Column is one column of a Set.
type Column[T any] struct {
	name, sqlType string
	values        func([]T) any
}

// Col describes a column, and where a row keeps its value.
func Col[T, V any](name, sqlType string, value func(T) V) Column[T] {
	return Column[T]{name: name, sqlType: sqlType, values: func(rows []T) any {
		values := make([]V, len(rows))
		for i, row := range rows {
			values[i] = value(row)
		}
		return values
	}}
}

// Set is a statement that writes any number of rows at once. Each column
// travels as one array, so the statement's text never changes and PostgreSQL
// prepares it once.
type Set[T any] struct {
	query   string
	columns []Column[T]
}

// NewSet makes a Set of a statement that reads from a table named given.
func NewSet[T any](statement string, columns ...Column[T]) Set[T] {
	arrays := make([]string, len(columns))
	for i, column := range columns {
		arrays[i] = fmt.Sprintf("$%d::%s[]", i+1, column.sqlType)
	}
	query := fmt.Sprintf(
		"with given (%s) as (select * from unnest(%s)) %s",
		names(columns),
		strings.Join(arrays, ", "),
		statement,
	)
	return Set[T]{query: query, columns: columns}
}

// NewInsert makes a Set that inserts its rows into table, in order.
func NewInsert[T any](table string, columns ...Column[T]) Set[T] {
	insert := fmt.Sprintf("insert into %s (%s) select * from given", table, names(columns))
	return NewSet(insert, columns...)
}

// Run executes the statement for rows.
func (s Set[T]) Run(tx *Tx, rows []T) error {
	if len(rows) == 0 {
		return nil
	}
	return tx.Run(s.query, s.arrays(rows)...)
}

// Queue adds the statement for rows to a batch.
func (s Set[T]) Queue(batch *Batch, rows []T) {
	if len(rows) > 0 {
		batch.Run(s.query, s.arrays(rows)...)
	}
}

// QueueEach is Queue for a statement that returns rows, for each of which the
// batch calls visit.
func (s Set[T]) QueueEach(batch *Batch, rows []T, visit func(Scan) error) {
	if len(rows) > 0 {
		batch.Each(visit, s.query, s.arrays(rows)...)
	}
}

func (s Set[T]) arrays(rows []T) []any {
	arrays := make([]any, len(s.columns))
	for i, column := range s.columns {
		arrays[i] = column.values(rows)
	}
	return arrays
}

func names[T any](columns []Column[T]) string {
	list := make([]string, len(columns))
	for i, column := range columns {
		list[i] = column.name
	}
	return strings.Join(list, ", ")
}

// OrNull stores an id of zero as null.
func OrNull(id int64) *int64 {
	if id == 0 {
		return nil
	}
	return &id
}
