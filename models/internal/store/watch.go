package store

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	watchEvery   = 250 * time.Millisecond
	watchTimeout = 3 * time.Second
)

// watcher keeps a server's away true to the facts. Its connection is its own, so a full pool is not taken for an outage.
type watcher struct {
	*server
	log   *slog.Logger
	check func(context.Context, *pgx.Conn) error // if there is more to ask than whether it answers

	probe   *pgx.Conn
	address string    // that the probe last reached
	started time.Time // when the PostgreSQL that last answered was started, which tells it from another
}

func (w *watcher) run(ctx context.Context) {
	for ctx.Err() == nil {
		err := w.look(ctx)
		if ctx.Err() == nil && !isFull(err) {
			w.note(ctx, err)
		}
		pause(ctx, watchEvery)
	}
	if w.probe != nil {
		_ = w.probe.PgConn().Close(context.WithoutCancel(ctx))
	}
}

// look asks the server, a second time if the first has cost the connection. It cuts off whatever waits for a server that is gone.
func (w *watcher) look(ctx context.Context) error {
	address, started := w.address, w.started
	err := w.ask(ctx)
	if err != nil && w.probe != nil && w.probe.IsClosed() {
		w.pool.Reset() // whatever ended this connection has likely ended the idle ones
		err = w.ask(ctx)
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
		w.sockets.trust(w.address)
	}
	return err
}

func (w *watcher) ask(ctx context.Context) error {
	if w.probe == nil || w.probe.IsClosed() {
		if err := w.connect(ctx); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, watchTimeout)
	defer cancel()
	err := w.probe.QueryRow(ctx, `select pg_postmaster_start_time()`, pgx.QueryExecModeSimpleProtocol).
		Scan(&w.started)
	if err != nil || w.check == nil {
		return err
	}
	return w.check(ctx, w.probe)
}

// connect goes round the pool's sockets, since the probe must still try an address that those shun.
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

func (w *watcher) note(ctx context.Context, err error) {
	wasAway := w.away.Swap(err != nil)
	switch {
	case err == nil && wasAway:
		w.log.InfoContext(ctx, "the "+w.name+" is in use")
	case err != nil && !wasAway:
		w.log.ErrorContext(ctx, "the "+w.name+" is away", "cause", err.Error())
	}
}

// isFull reports whether the server has no room for another connection. Those that it has still work.
func isFull(err error) bool {
	const tooManyConnections = "53300"
	answer, answered := errors.AsType[*pgconn.PgError](err)
	return answered && answer.Code == tooManyConnections
}
