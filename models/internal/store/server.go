package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/gerbang-snap/gerbang/models"
)

const (
	defaultConnections = 20
	watchEvery         = 250 * time.Millisecond
	watchPatience      = 3 * time.Second
)

// server is the connections to the primary, or to a replica. While it is away it lends none, so that callers are refused at once.
type server struct {
	name string
	pool *pgxpool.Pool
	away atomic.Bool
	lent sync.Map // *connection → nothing
}

func newServer(ctx context.Context, name, url string, writes bool) (*server, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		// The driver's error may quote the URL, and with it a password.
		return nil, errors.New("the " + name + " URL cannot be read: write it as postgres://USER:PASSWORD@HOST:5432/DATABASE")
	}
	if !strings.Contains(url, "pool_max_conns") {
		config.MaxConns = defaultConnections
	}
	to := config.ConnConfig
	if to.ConnectTimeout == 0 {
		to.ConnectTimeout = 5 * time.Second
	}
	if slices.ContainsFunc(to.Fallbacks, func(other *pgconn.FallbackConfig) bool { return other.Host != to.Host || other.Port != to.Port }) {
		if writes && to.ValidateConnect == nil {
			to.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
		}
		if !strings.Contains(url, "connect_timeout") {
			to.ConnectTimeout = 2 * time.Second // for each host, and a dead one may come first
		}
	}
	pool, err := pgxpool.NewWithConfig(ctx, config)
	return &server{name: name, pool: pool}, err
}

// connection is one that database/sql has on loan, for one query or one transaction.
type connection struct {
	*stdlib.Conn
	socket   interface{ Close() error }
	from     *server
	returned func()
}

func (s *server) lend(ctx context.Context, returned func()) (driver.Conn, error) {
	if s.away.Load() {
		return nil, models.ErrDatabaseAway
	}
	lent, err := stdlib.GetPoolConnector(s.pool).Connect(ctx)
	if err != nil {
		return nil, err
	}
	c := &connection{Conn: lent.(*stdlib.Conn), from: s, returned: returned}
	c.socket = c.Conn.Conn().PgConn().Conn()
	s.lent.Store(c, nil)
	return c, nil
}

func (c *connection) Close() error {
	c.from.lent.Delete(c)
	defer c.returned()
	return c.Conn.Close()
}

// watch keeps away true to the facts until ctx ends. Its connection is its own, so a full pool is not taken for an outage.
func (s *server) watch(ctx context.Context, log *slog.Logger, check func(context.Context, *pgx.Conn) error) {
	var probe *pgx.Conn
	ask := func() (err error) {
		if probe == nil || probe.IsClosed() {
			if probe, err = pgx.ConnectConfig(ctx, s.pool.Config().ConnConfig); err != nil {
				return err
			}
		}
		ctx, cancel := context.WithTimeout(ctx, watchPatience)
		defer cancel()
		return check(ctx, probe)
	}
	for ctx.Err() == nil {
		err := ask()
		if err != nil && probe != nil && probe.IsClosed() {
			s.pool.Reset() // whatever ended this connection has likely ended the idle ones
			err = ask()
		}
		if ctx.Err() == nil && !isFull(err) {
			s.note(ctx, log, err)
		}
		pause(ctx, watchEvery)
	}
	if probe != nil {
		_ = probe.PgConn().Close(context.WithoutCancel(ctx))
	}
}

func (s *server) note(ctx context.Context, log *slog.Logger, err error) {
	switch wasAway := s.away.Swap(err != nil); {
	case err == nil && wasAway:
		log.InfoContext(ctx, "the "+s.name+" is in use")
	case err != nil && !wasAway:
		log.ErrorContext(ctx, "the "+s.name+" is away", "cause", err.Error())
	}
	if _, unreachable := errors.AsType[*pgconn.ConnectError](err); unreachable {
		// A machine that has lost power never answers, and a query would wait for it past the failover.
		for c := range s.lent.Range {
			_ = c.(*connection).socket.Close()
		}
	}
}

// isFull reports whether the server has no room for another connection. Those that it has still work.
func isFull(err error) bool {
	const tooManyConnections = "53300"
	answer, answered := errors.AsType[*pgconn.PgError](err)
	return answered && answer.Code == tooManyConnections
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}
