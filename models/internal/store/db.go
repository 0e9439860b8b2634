package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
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

	exclusive        chan struct{} // holds a token while WriteExclusive runs
	authorityChanges atomic.Int64
	diskFull         atomic.Bool

	checkToken func(*Tx, models.Token) error
}

// Open connects to the database. It changes nothing in it. Of several hosts, it
// uses whichever is the primary at the time.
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
		exclusive: make(chan struct{}, 1),
	}
	db.sql = sql.OpenDB(connector{db: db})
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
	db.stopWatching = append(db.stopWatching, cancel, func() { <-done })
}

// connector is where database/sql gets the connection for each query or transaction.
type connector struct{ db *DB }

func (connector) Driver() driver.Driver { return stdlib.GetDefaultDriver() }

func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	release, err := c.db.shares.acquire(ctx)
	if err != nil {
		return nil, err
	}
	if c.db.replica != nil && ctx.Value(mayLag{}) == true {
		if conn, err := c.db.replica.acquire(ctx, release); err == nil {
			return conn, nil
		}
	}
	conn, err := c.db.primary.acquire(ctx, release)
	if err != nil {
		release()
		return nil, err
	}
	return conn, nil
}

func (db *DB) connect(ctx context.Context, log *slog.Logger) error {
	if err := db.checkVersion(ctx); err != nil {
		return err
	}
	dialect := postgres.New(postgres.Config{Conn: db.sql})
	orm, err := gorm.Open(dialect, &gorm.Config{
		Logger:                 logger.Discard, // it would print the values of a query
		NowFunc:                db.Now,
		SkipDefaultTransaction: true,
		DisableAutomaticPing:   true,
	})
	if err != nil {
		return fmt.Errorf("opening GORM: %w", err)
	}
	if err := orm.Use(&db.guard); err != nil {
		return fmt.Errorf("adding the seals' plugin to GORM: %w", err)
	}
	db.orm = orm
	return db.prepareJobs(log)
}

func (db *DB) checkVersion(ctx context.Context) error {
	const query = `select current_setting('server_version_num')::int / 10000`
	var version int
	if err := db.sql.QueryRowContext(ctx, query).Scan(&version); err != nil {
		return fmt.Errorf("cannot reach PostgreSQL; "+
			"check that it runs and that the database URL is right: %w", err)
	}
	if version < 15 {
		return fmt.Errorf("the database is PostgreSQL %d: upgrade it to 15 or later", version)
	}
	return nil
}

// Close ends every connection.
func (db *DB) Close() {
	for _, stop := range db.stopWatching {
		stop()
	}
	_ = db.sql.Close() // it holds no connection of its own
	db.primary.pool.Close()
	if db.replica != nil {
		db.replica.pool.Close()
	}
}

// Ping reports whether the database answers.
func (db *DB) Ping(ctx context.Context) error { return db.sql.PingContext(ctx) }

// Now is the time, as precise as PostgreSQL keeps it.
func (db *DB) Now() time.Time { return db.clock().UTC().Truncate(time.Microsecond) }

// Session starts a query outside any transaction.
func (db *DB) Session(ctx context.Context) *gorm.DB { return db.orm.WithContext(ctx) }
