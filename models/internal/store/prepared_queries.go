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

// PostgreSQL refuses a prepared query for * once its table has another column,
// and a newer node may add one at any moment.

// Columns lists the columns that T stores in table. In a transaction a query
// for * is planned each time, so one that runs all the time selects these.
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

// byPosition goes before the arguments of a query whose rows are scanned by
// position, and which so names its columns.
type byPosition struct{}

// wildcard matches a star that selects all columns. It looks only at what
// follows the star, where a product has a factor and count(*) a bracket.
var wildcard = regexp.MustCompile(`(?i)\*\s*([,;]|from\b|$)`)

// QueryContext asks again if a query's columns have changed. In a transaction,
// which that error would end, it prepares a query for * afresh.
func (c *connection) QueryContext(
	ctx context.Context,
	query string,
	args []driver.NamedValue,
) (driver.Rows, error) {
	if err := c.ensureBegun(ctx); err != nil {
		return nil, err
	}
	switch {
	case len(args) > 0 && args[0].Value == byPosition{}:
		args = args[1:]
	case c.isIdle():
		return c.queryWithRetries(ctx, query, args)
	case strings.Contains(query, "*") && wildcard.MatchString(query):
		// Preparing it locks its tables against a migration until the transaction ends.
		args = slices.Insert(args, 0, driver.NamedValue{Value: pgx.QueryExecModeDescribeExec})
	}
	return c.Conn.QueryContext(ctx, query, args)
}

// queryWithRetries relies on pgx, which forgets a prepared statement that fails.
func (c *connection) queryWithRetries(
	ctx context.Context,
	query string,
	args []driver.NamedValue,
) (driver.Rows, error) {
	const maxAttempts = 5 // several migrations can come in a row
	for attempt := 1; ; attempt++ {
		rows, err := c.Conn.QueryContext(ctx, query, args)
		if !isStale(err) || attempt == maxAttempts {
			return rows, err
		}
	}
}

// isStale reports whether a query was refused, before it ran, for the columns
// that it had when it was prepared or described.
func isStale(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok &&
		(pgErr.Routine == "RevalidateCachedQuery" || pgErr.Routine == "PortalSetResultFormat")
}
