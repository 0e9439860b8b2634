package store

import (
	"context"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	watchInterval = 250 * time.Millisecond
	watchTimeout  = 3 * time.Second
)

// watcher marks a server as away while it does not answer. Its connection is
// its own, so a full pool is not taken for an outage.
type watcher struct {
	*server
	log   *slog.Logger
	check func(context.Context, *pgx.Conn) error // an optional further check

	probe   *pgx.Conn
	address string    // that the probe last reached
	started time.Time // of the PostgreSQL that last answered, to tell it from another
}

func (w *watcher) run(ctx context.Context) {
	for ctx.Err() == nil {
		err := w.poll(ctx)
		if ctx.Err() == nil && !isFull(err) {
			w.setStatus(ctx, err)
		}
		pause(ctx, watchInterval)
	}
	if w.probe != nil {
		_ = w.probe.PgConn().Close(context.WithoutCancel(ctx))
	}
}

// poll pings the server, a second time if the first has cost the connection. It
// cuts off whatever waits for a server that is gone.
func (w *watcher) poll(ctx context.Context) error {
	address := w.address
	started := w.started
	err := w.ping(ctx)
	if err != nil && w.probe != nil && w.probe.IsClosed() {
		w.pool.Reset() // whatever ended this connection has likely ended the idle ones
		err = w.ping(ctx)
	}
	if ctx.Err() != nil || isFull(err) {
		return err
	}
	unreachable := err != nil && (w.probe == nil || w.probe.IsClosed())
	replaced := !started.IsZero() && !w.started.Equal(started) && !w.away.Load()
	if unreachable || replaced {
		w.sockets.abandon(address)
		w.pool.Reset()
	}
	if !unreachable {
		w.sockets.unblock(w.address)
	}
	return err
}

func (w *watcher) ping(ctx context.Context) error {
	if w.probe == nil || w.probe.IsClosed() {
		if err := w.connect(ctx); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, watchTimeout)
	defer cancel()
	const query = `select pg_postmaster_start_time()`
	err := w.probe.QueryRow(ctx, query, pgx.QueryExecModeSimpleProtocol).Scan(&w.started)
	if err != nil || w.check == nil {
		return err
	}
	return w.check(ctx, w.probe)
}

// connect goes round the pool's sockets, since the probe must still try an
// address that those block.
func (w *watcher) connect(ctx context.Context) (err error) {
	config := w.connConfig(ctx)
	config.DialFunc = w.sockets.connect
	w.probe, err = pgx.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	w.address = w.probe.PgConn().Conn().RemoteAddr().String()
	return nil
}

func (w *watcher) setStatus(ctx context.Context, err error) {
	wasAway := w.away.Swap(err != nil)
	switch {
	case err == nil && wasAway:
		w.log.InfoContext(ctx, "the "+w.name+" is in use")
	case err != nil && !wasAway:
		w.log.ErrorContext(ctx, "the "+w.name+" is away", "cause", err.Error())
	}
}

// isFull reports whether the server has no room for another connection. Those
// that it has still work.
func isFull(err error) bool {
	const tooManyConnections = "53300"
	return sqlState(err) == tooManyConnections
}
