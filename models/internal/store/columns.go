package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"gorm.io/gorm/schema"
)

// PostgreSQL refuses a prepared query for * once its table has another column, and a newer node may add one at any moment.

// Columns lists those that T stores in table. In a transaction a query for * is planned each time, so one that runs all the time selects these.
func Columns[T any](table string) string {
	parsed, err := schema.Parse(new(T), new(sync.Map), schema.NamingStrategy{})
	if err != nil {
		panic(err) // T is part of the program
	}
	var names []string
	for _, field := range parsed.Fields {
		if field.DBName != "" && field.Creatable {
			names = append(names, table+"."+field.DBName)
		}
	}
	return strings.Join(names, ", ")
}

// byPosition goes before the arguments of a query whose rows are scanned by position, and which so names its columns.
type byPosition struct{}

// wildcard goes by what follows a star, as anything may come before it. A product has a factor there, and count(*) a bracket.
var wildcard = regexp.MustCompile(`(?i)\*\s*([,;]|from\b|$)`)

// QueryContext asks again if a query's columns have changed. In a transaction, which that error would end, it prepares a query for * afresh.
func (c *connection) QueryContext(
	ctx context.Context,
	query string,
	args []driver.NamedValue,
) (rows driver.Rows, err error) {
	const idle, migrationsInARow = 'I', 5
	switch {
	case len(args) > 0 && args[0].Value == byPosition{}:
		args = args[1:]
	case c.Conn.Conn().PgConn().TxStatus() == idle:
		for range migrationsInARow {
			if rows, err = c.Conn.QueryContext(
				ctx,
				query,
				args,
			); !isStale(
				err,
			) { // pgx forgets a statement that fails
				break
			}
		}
		return rows, err
	case strings.Contains(query, "*") && wildcard.MatchString(query):
		// Preparing it locks its tables against a migration until the transaction ends.
		args = slices.Insert(args, 0, driver.NamedValue{Value: pgx.QueryExecModeDescribeExec})
	}
	return c.Conn.QueryContext(ctx, query, args)
}

// isStale reports whether a query was refused, before it ran, for the columns that it had when it was prepared or described.
func isStale(err error) bool {
	answer, answered := errors.AsType[*pgconn.PgError](err)
	return answered &&
		(answer.Routine == "RevalidateCachedQuery" || answer.Routine == "PortalSetResultFormat")
}
