// Package backup copies the database with PostgreSQL's own tools, and proves
// each copy by restoring it.
//
// The directory is the truth, since it outlives the database. It holds:
//
//	gerbang-DAY-TIME.METHOD.age         a backup, named for when it was finished, in WIB
//	gerbang-DAY-TIME.METHOD.age.tested  when a restore last proved it
//	log/CLUSTER/NAME.age                a file of the transaction log
package backup

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/localpg"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Plan says where backups go, and how long they are kept. The zero Plan takes none.
type Plan struct {
	Dir         Directory
	Method      string // models.BaseBackup or models.DumpBackup
	DatabaseURL string // that PostgreSQL's tools connect with
	Scratch     string // a directory with room for a restored copy, which is not encrypted

	At   time.Duration // after WIB midnight, when each day's backup falls due
	Keep Retention

	// Private is the private PostgreSQL, if it was started to have its log archived.
	Private *localpg.Server
}

// Backups is the copies of one database.
type Backups struct {
	db      *store.DB
	secrets *vault.Vault
	log     *audit.Log
	verify  Verify
	plan    Plan
}

// New returns the backups that plan describes. It takes none until it is asked
// to, or [Backups.Schedule] is called.
func New(db *store.DB, secrets *vault.Vault, log *audit.Log, verify Verify, plan Plan) *Backups {
	return &Backups{db: db, secrets: secrets, log: log, verify: verify, plan: plan}
}

func (b *Backups) set() Set {
	return Set{Dir: b.plan.Dir, Keyring: b.secrets.Keyring()}
}

// backupLock is one of the advisory locks that spell "gerbang".
const backupLock int64 = 0x67657262616e6780

const noTimeLimits = `select set_config(name, '0', true) from pg_settings
	where name in ('idle_in_transaction_session_timeout', 'transaction_timeout',
		'statement_timeout', 'lock_timeout')`

// withLock runs work while no other node or command is working on the backups.
// If one is, withLock waits for it, or else does nothing.
func (b *Backups) withLock(ctx context.Context, wait bool, work func() error) error {
	return b.db.Write(ctx, func(tx *store.Tx) error {
		if err := tx.Run(noTimeLimits); err != nil {
			return fmt.Errorf("lifting the time limits: %w", err)
		}
		if err := tx.MayIdle(); err != nil {
			return err
		}
		locked, err := lock(tx, wait)
		if err != nil {
			return fmt.Errorf("locking the backups: %w", err)
		}
		if !locked {
			return nil
		}
		// A statement with arguments keeps its snapshot until the next, and
		// this transaction must not hold up vacuum for hours.
		if err := tx.Run(`select`); err != nil {
			return fmt.Errorf("releasing the snapshot: %w", err)
		}
		return work()
	})
}

func lock(tx *store.Tx, wait bool) (bool, error) {
	if !wait {
		return tx.TryLock(backupLock)
	}
	if err := tx.Lock(backupLock); err != nil {
		return false, err
	}
	return true, nil
}

// Take makes a backup now, and then tests it. It prunes nothing.
func (b *Backups) Take(ctx context.Context, by models.Agent, taken func(File)) (TestResult, error) {
	var proof TestResult
	err := b.withLock(ctx, true, func() error {
		file, err := b.take(ctx, by)
		if err != nil {
			return b.recordIfFailed(ctx, by, err)
		}
		taken(file)
		proof, err = b.test(ctx, by, file)
		return b.recordIfFailed(ctx, by, err)
	})
	return proof, err
}

func (b *Backups) test(ctx context.Context, by models.Agent, file File) (TestResult, error) {
	proof, err := b.set().Test(ctx, file, b.plan.Scratch, b.verify, b.db.Now)
	if err != nil {
		return proof, err
	}
	return proof, b.RecordTest(ctx, by, proof, nil)
}

// RecordTest records a test's result. The test itself needs no database.
func (b *Backups) RecordTest(
	ctx context.Context,
	by models.Agent,
	proof TestResult,
	failure error,
) error {
	if failure != nil {
		return b.recordFailure(ctx, by, failure)
	}
	return b.record(ctx, models.Event{Action: models.BackupTested, Actor: by, After: proof.facts()})
}

// recordIfFailed returns err, having recorded it. An interruption is not a failure.
func (b *Backups) recordIfFailed(ctx context.Context, by models.Agent, err error) error {
	if err == nil || ctx.Err() != nil {
		return err
	}
	return errors.Join(err, b.recordFailure(ctx, by, err))
}

// recordFailure does not look at the directory, which may be what failed.
func (b *Backups) recordFailure(ctx context.Context, by models.Agent, failure error) error {
	event := models.Event{
		Action: models.BackupFailed,
		Actor:  by,
		Object: models.BackupsSetting,
		Reason: models.Storable(failure.Error(), 900),
	}
	return b.db.Write(ctx, func(tx *store.Tx) error {
		return audit.Record(tx, event)
	})
}
