package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"
)

// ErrDiskFull means that the database answers, but its tables cannot grow.
var ErrDiskFull = errors.New("the database's disk is full")

// FindRoom fails with ErrDiskFull unless PostgreSQL can write a megabyte beside its tables.
// The server may be on another machine, so it is made to spill a query to a temporary file.
// That needs no privilege, takes no lock, and adds nothing to the transaction log.
func (db *DB) FindRoom(ctx context.Context) error {
	err := db.Write(ctx, func(tx *Tx) error {
		err := tx.Run(
			`select set_config('work_mem', '64kB', true), set_config('temp_tablespaces', '', true)`,
		)
		if err != nil {
			return err
		}
		return tx.Run(`select count(*) from unnest(array_fill(repeat('x', 1024), array[1024]))`)
	})
	const diskFull, overTempFileLimit = "53100", "53400"
	answer, answered := errors.AsType[*pgconn.PgError](err)
	switch {
	case answered && answer.Code == diskFull:
		return fmt.Errorf("%w: %w", ErrDiskFull, err)
	case answered && answer.Code == overTempFileLimit: // there was room for all that it may write
		return nil
	}
	return err
}

func (db *DB) watchRoom(ctx context.Context) error {
	err := db.FindRoom(ctx)
	if err == nil || errors.Is(err, ErrDiskFull) {
		db.diskFull.Store(err != nil)
	}
	return err
}

// DiskFull reports what this node's last look for room found.
func (db *DB) DiskFull() bool { return db.diskFull.Load() }
