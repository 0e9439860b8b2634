package store

import (
	"context"
	"database/sql/driver"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/gerbang-snap/gerbang/models"
)

const defaultConnections = 20

// server is the connections to the primary, or to a replica. While it is away
// it lends none, so that callers are refused at once.
type server struct {
	name    string
	pool    *pgxpool.Pool
	away    atomic.Bool
	sockets *sockets
}

func newServer(ctx context.Context, name, url string, writes bool) (*server, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		// The driver's error may quote the URL, and with it a password.
		return nil, fmt.Errorf("the %s URL cannot be read: "+
			"write it as postgres://USER:PASSWORD@HOST:5432/DATABASE", name)
	}
	if !strings.Contains(url, "pool_max_conns") {
		config.MaxConns = defaultConnections
	}
	conn := config.ConnConfig
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = 5 * time.Second
	}
	if hasSeveralHosts(&conn.Config) {
		if writes && conn.ValidateConnect == nil {
			conn.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
		}
		if !strings.Contains(url, "connect_timeout") {
			conn.ConnectTimeout = 2 * time.Second // for each host, and a dead one may come first
		}
	}
	open := &sockets{connect: conn.DialFunc}
	conn.DialFunc = open.dial
	config.BeforeConnect = rereadFiles(url)
	pool, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("making the %s's pool: %w", name, err)
	}
	return &server{name: name, pool: pool, sockets: open}, nil
}

func hasSeveralHosts(config *pgconn.Config) bool {
	return slices.ContainsFunc(config.Fallbacks, func(other *pgconn.FallbackConfig) bool {
		return other.Host != config.Host || other.Port != config.Port
	})
}

// connection is one that database/sql has on loan, for one query or one transaction.
type connection struct {
	*stdlib.Conn
	release func()
	begin   []string // the statements that begin its transaction, if it has one
}

func (c *connection) pgx() *pgx.Conn { return c.Conn.Conn() }

// isIdle reports whether the server last said that the connection is outside a transaction.
func (c *connection) isIdle() bool { return c.pgx().PgConn().TxStatus() == 'I' }

func (s *server) acquire(ctx context.Context, release func()) (driver.Conn, error) {
	if s.away.Load() {
		return nil, models.ErrDatabaseAway
	}
	lent, err := stdlib.GetPoolConnector(s.pool).Connect(ctx)
	if err != nil {
		return nil, err
	}
	return &connection{Conn: lent.(*stdlib.Conn), release: release}, nil
}

func (c *connection) Close() error {
	defer c.release()
	return c.Conn.Close()
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}
