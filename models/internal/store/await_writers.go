package store

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// AwaitWriters returns once each transaction that has written to this database
// so far has ended. It takes no lock, so nobody waits for it.
func (db *DB) AwaitWriters(ctx context.Context, timeout time.Duration) error {
	waiting, err := db.writers(ctx)
	if err != nil {
		return err
	}
	deadline := time.Now().Add(timeout)
	for len(waiting) > 0 {
		if time.Now().After(deadline) {
			return fmt.Errorf(
				"a transaction has been writing for over %s: run this again once it has ended",
				timeout,
			)
		}
		time.Sleep(20 * time.Millisecond)
		current, err := db.writers(ctx)
		if err != nil {
			return err
		}
		waiting = slices.DeleteFunc(waiting, func(id string) bool {
			return !slices.Contains(current, id)
		})
	}
	return nil
}

// selectWriters looks only at tables: autovacuum holds the same lock on their indexes.
const selectWriters = `
	select distinct virtualtransaction
	from pg_locks l join pg_class c on c.oid = l.relation
	where mode = 'RowExclusiveLock' and relkind = 'r'
		and relnamespace <> 'pg_catalog'::regnamespace
		and database = (select oid from pg_database where datname = current_database())`

func (db *DB) writers(ctx context.Context) ([]string, error) {
	var ids []string
	if err := db.Session(ctx).Raw(selectWriters).Scan(&ids).Error; err != nil {
		return nil, fmt.Errorf("listing the transactions that write: %w", err)
	}
	return ids, nil
}
