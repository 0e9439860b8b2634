package store

import (
	"context"
	"errors"
	"fmt"
)

// ErrDiskFull means that the database answers, but its tables cannot grow.
var ErrDiskFull = errors.New("the database's disk is full")

// CheckDiskSpace fails with ErrDiskFull unless PostgreSQL can write a megabyte beside
// its tables. The server may be on another machine, so it is made to spill a
// query to a temporary file. That needs no privilege, takes no lock, and adds
// nothing to the transaction log.
func (db *DB) CheckDiskSpace(ctx context.Context) error {
	const (
		diskFull          = "53100"
		overTempFileLimit = "53400"
	)
	err := db.Write(ctx, spillToDisk)
	switch sqlState(err) {
	case diskFull:
		return fmt.Errorf("%w: %w", ErrDiskFull, err)
	case overTempFileLimit: // there was room for all that it may write
		return nil
	}
	return err
}

func spillToDisk(tx *Tx) error {
	const limitMemory = `
		select set_config('work_mem', '64kB', true), set_config('temp_tablespaces', '', true)`
	if err := tx.Run(limitMemory); err != nil {
		return err
	}
	return tx.Run(`select count(*) from unnest(array_fill(repeat('x', 1024), array[1024]))`)
}

func (db *DB) checkDiskSpace(ctx context.Context) error {
	err := db.CheckDiskSpace(ctx)
	if err == nil || errors.Is(err, ErrDiskFull) {
		db.diskFull.Store(err != nil)
	}
	return err
}

// DiskFull reports what this node's last look for room found.
func (db *DB) DiskFull() bool { return db.diskFull.Load() }
