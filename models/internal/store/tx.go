package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
)

// ErrCommitUnknown means that the connection failed during a commit, which may or may not have happened.
var ErrCommitUnknown = errors.New("the outcome of the commit is unknown")

// Tx is one transaction. GORM, plain SQL and jobs all commit or roll back with it.
type Tx struct {
	*gorm.DB
	Now time.Time // when it began; every row that it writes carries this time

	db               *DB
	sql              *sql.Tx
	journal          Journal
	changesAuthority bool
}

// Write runs work in a transaction, and commits unless work fails. Whatever the server's default, each statement sees all that has committed:
// every lock here is taken in order to read what its last holder wrote.
func (db *DB) Write(ctx context.Context, work func(*Tx) error) error {
	return db.transact(onPrimary(ctx), &sql.TxOptions{Isolation: sql.LevelReadCommitted}, work)
}

// Snapshot runs work on the database as it stood at one moment.
func (db *DB) Snapshot(ctx context.Context, work func(*Tx) error) error {
	return db.transact(
		db.pinKeys(ctx),
		&sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true},
		work,
	)
}

// ParallelSnapshot runs each of works at once, on a connection of its own, in the snapshot that tx has. It returns the error of the first, by their order, that fails.
func (tx *Tx) ParallelSnapshot(works ...func(*Tx) error) error {
	var snapshot string
	err := errors.Join(
		tx.Run(
			`set local idle_in_transaction_session_timeout = 0`,
		), // tx has nothing to do for as long as they take
		tx.Raw(`select quote_literal(pg_export_snapshot())`).Scan(&snapshot).Error,
	)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(tx.Statement.Context)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	results := make([]chan error, len(works))
	for i, work := range works {
		results[i] = make(chan error, 1)
		running.Go(func() {
			results[i] <- tx.db.Snapshot(ctx, func(twin *Tx) error {
				if err := twin.Run(`set transaction snapshot ` + snapshot); err != nil {
					return err
				}
				return work(twin)
			})
		})
	}
	for _, result := range results {
		if err := <-result; err != nil {
			return err
		}
	}
	return nil
}

// WriteExclusive is Write for a command that grants or takes away. Such commands are rare, so they run one at a time
// across all nodes, and none has to think about another: two admins cannot each remove the other.
// Whatever is slow, such as reading a key, belongs before it.
func (db *DB) WriteExclusive(ctx context.Context, actor models.Actor, work func(*Tx) error) error {
	// Those who wait do so here, where they hold no connection that a top-up needs.
	select {
	case db.governing <- struct{}{}:
		defer func() { <-db.governing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	err := db.Write(ctx, func(tx *Tx) error {
		tx.changesAuthority = true
		// A command that is stuck on a row must give way: the next may be a suspension.
		if err := errors.Join(
			tx.Lock(authorityLock),
			tx.LimitLockWait(time.Second),
			tx.confirm(actor),
		); err != nil {
			return err
		}
		return work(tx)
	})
	if Contended(err) {
		return models.Refuse(models.Unavailable, "error.busy")
	}
	return err
}

// confirm refuses an actor whose access has changed while they waited. Any such change ends their session.
func (tx *Tx) confirm(actor models.Actor) error {
	if !actor.SignedIn() {
		return nil
	}
	live, err := Exists(tx.Table("sessions").Where("digest = ?", actor.Session))
	if err == nil && !live {
		return models.Refuse(models.Forbidden, "error.session_ended")
	}
	return err
}

// AuthorityChanges counts this node's calls of Govern. A cache is out of date once the count has moved.
func (db *DB) AuthorityChanges() int64 { return db.authorityChanges.Load() }

// The advisory locks. The high bytes spell "gerbang", to keep clear of other programs' locks.
const (
	migrationLock int64 = 0x67657262616e6700 + iota
	authorityLock
	SealingLock
	VerifyingLock
	FraudWatchLock
	SummingLock
)

// Lock waits until no other transaction, on any node, has that turn.
func (tx *Tx) Lock(turn int64) error { return tx.Run(`select pg_advisory_xact_lock($1)`, turn) }

// TryLock is TakeTurn without the waiting.
func (tx *Tx) TryLock(turn int64) (taken bool, err error) {
	err = tx.Raw(`select pg_try_advisory_xact_lock(?)`, turn).Scan(&taken).Error
	return taken, err
}

func (db *DB) transact(ctx context.Context, options *sql.TxOptions, work func(*Tx) error) error {
	orm := db.orm.WithContext(ctx).Begin(options)
	if orm.Error != nil {
		return orm.Error
	}
	tx := &Tx{DB: orm, Now: db.Now(), db: db, sql: orm.Statement.ConnPool.(*sql.Tx)}
	defer tx.sql.Rollback() //nolint:errcheck // after a commit there is nothing to roll back
	if err := work(tx); err != nil {
		return err
	}
	if err := tx.writeJournal(); err != nil {
		return err
	}
	err := tx.sql.Commit()
	if tx.changesAuthority {
		db.authorityChanges.Add(1)
	}
	if err == nil || refusedCommit(err) {
		return err
	}
	return fmt.Errorf("%w: %w", ErrCommitUnknown, err)
}

// refusedCommit reports whether the server itself said no. A FATAL, such as a shutdown, can follow a commit that held.
func refusedCommit(err error) bool {
	answer, answered := errors.AsType[*pgconn.PgError](err)
	return answered && answer.SeverityUnlocalized == "ERROR" ||
		errors.Is(err, pgx.ErrTxCommitRollback)
}

// LimitLockWait makes any statement of the transaction fail, as Contended, after waiting that long for a lock.
func (tx *Tx) LimitLockWait(limit time.Duration) error {
	return tx.Run(`select set_config('lock_timeout', $1, true)`, fmt.Sprint(limit.Milliseconds()))
}

// UseKeyedPlans is LimitLockWait for a transaction whose statements all find their rows by key, and run thousands of times.
// Each is planned once for its connection, and never as a scan, which would go on being used when its table has grown.
func (b *Batch) UseKeyedPlans(lockTimeout time.Duration) {
	b.Run(
		`select set_config('lock_timeout', $1, true), set_config('plan_cache_mode', 'force_generic_plan', true),
		set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true)`,
		fmt.Sprint(lockTimeout.Milliseconds()),
	)
}

// Contended reports whether err came from waiting for another transaction, so that trying again can succeed.
func Contended(err error) bool {
	const lockNotAvailable, deadlockDetected = "55P03", "40P01"
	answer, answered := errors.AsType[*pgconn.PgError](err)
	return answered && (answer.Code == lockNotAvailable || answer.Code == deadlockDetected)
}
