// Package store is the one way to PostgreSQL: transactions, sealed rows, migrations, jobs and paging.
package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/riverqueue/river"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/gerbang-snap/gerbang/models"
)

// DB is a pool of connections, shared by GORM, River and the money path.
type DB struct {
	primary, replica *server
	shares           *shares
	stopWatching     []func()

	sql     *sql.DB
	orm     *gorm.DB
	jobs    *river.Client[*sql.Tx]
	workers *river.Workers
	loops   []func(context.Context)
	tasks   *tasks
	clock   func() time.Time
	guard   guard

	Log *slog.Logger

	governing        chan struct{} // holds a token while Govern runs
	authorityChanges atomic.Int64
	diskFull         atomic.Bool
}

// Open connects to the database. It changes nothing in it. Of several hosts, it uses whichever is the primary at the time.
func Open(ctx context.Context, url string, clock func() time.Time, log *slog.Logger) (*DB, error) {
	primary, err := newServer(ctx, "database", url, true)
	if err != nil {
		return nil, err
	}
	db := &DB{
		primary:   primary,
		shares:    newShares(int(primary.pool.Config().MaxConns)),
		clock:     clock,
		Log:       log,
		governing: make(chan struct{}, 1),
	}
	db.sql = sql.OpenDB(connector{db})
	db.sql.SetMaxIdleConns(0) // the pools keep them
	if err := db.connect(ctx, log); err != nil {
		db.Close()
		return nil, err
	}
	db.watch(primary, nil)
	return db, nil
}

func (db *DB) watch(s *server, check func(context.Context, *pgx.Conn) error) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		w := watcher{server: s, log: db.Log, check: check}
		w.run(ctx)
	}()
	db.stopWatching = append(db.stopWatching, func() { cancel(); <-done })
}

// connector is where database/sql gets the connection for each query or transaction.
type connector struct{ db *DB }

func (connector) Driver() driver.Driver { return stdlib.GetDefaultDriver() }

func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	leave, err := c.db.shares.take(ctx)
	if err != nil {
		return nil, err
	}
	if c.db.replica != nil && ctx.Value(mayLag{}) == true {
		if conn, err := c.db.replica.lend(ctx, leave); err == nil {
			return conn, nil
		}
	}
	conn, err := c.db.primary.lend(ctx, leave)
	if err != nil {
		leave()
	}
	return conn, err
}

func (db *DB) connect(ctx context.Context, log *slog.Logger) (err error) {
	var version int
	if err := db.sql.QueryRowContext(ctx, `select current_setting('server_version_num')::int / 10000`).
		Scan(&version); err != nil {
		return fmt.Errorf(
			"cannot reach PostgreSQL; check that it runs and that the database URL is right: %w",
			err,
		)
	}
	if version < 15 {
		return fmt.Errorf("the database is PostgreSQL %d: upgrade it to 15 or later", version)
	}
	db.orm, err = gorm.Open(postgres.New(postgres.Config{Conn: db.sql}), &gorm.Config{
		Logger:                 logger.Discard, // it would print the values of a query
		NowFunc:                db.Now,
		SkipDefaultTransaction: true,
		DisableAutomaticPing:   true,
	})
	if err != nil {
		return err
	}
	return errors.Join(db.orm.Use(&db.guard), db.prepareJobs(log))
}

// Close ends every connection.
func (db *DB) Close() {
	for _, stop := range db.stopWatching {
		stop()
	}
	_ = db.sql.Close() // it holds no connection of its own
	if db.primary.pool.Close(); db.replica != nil {
		db.replica.pool.Close()
	}
}

// Ping reports whether the database answers.
func (db *DB) Ping(ctx context.Context) error { return db.sql.PingContext(ctx) }

// Now is the time, as precise as PostgreSQL keeps it.
func (db *DB) Now() time.Time { return db.clock().UTC().Truncate(time.Microsecond) }

// Session starts a query outside any transaction.
func (db *DB) Session(ctx context.Context) *gorm.DB { return db.orm.WithContext(ctx) }

// One returns the row that query finds, or models.ErrNotFound.
func One[T any](query *gorm.DB) (T, error) {
	var row T
	err := query.Take(&row).Error
	if errors.Is(err, gorm.ErrRecordNotFound) {
		err = models.ErrNotFound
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
