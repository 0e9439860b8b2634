//go:build unix

package localpg

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"
)

// Start runs the server for opts.Dir, creating its cluster on first use and
// recovering it after a crash. It returns once connections are accepted.
//
// ctx bounds only the start. The server runs until [Server.Stop] or, on Linux,
// until this process dies. Elsewhere the next Start ends an orphaned server.
func Start(ctx context.Context, opts Options) (*Server, error) {
	server, err := start(ctx, opts, nil)
	if err != nil {
		return nil, fmt.Errorf("start PostgreSQL in %s: %w", opts.Dir, err)
	}
	return server, nil
}

// start is Start for a cluster that may be on its way back from a copy.
func start(ctx context.Context, opts Options, restoring *recovery) (_ *Server, err error) {
	if opts.Dir, err = makeDir(opts.Dir); err != nil {
		return nil, err
	}
	lock, err := lockDir(ctx, opts.Dir)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			lock.release()
		}
	}()

	cluster, err := prepareCluster(ctx, opts, restoring)
	if err != nil {
		return nil, err
	}
	socket, err := routeToSocket(cluster.path, cluster.password)
	if err != nil {
		return nil, err
	}
	server := &Server{
		identity:       cluster.identity,
		socketDir:      socket.dir,
		password:       cluster.password,
		backupPassword: cluster.backupPassword,
		archiver:       newArchiver(),
	}
	postmaster, err := cluster.startArchiving(ctx, opts.Archiving, server.archiver)
	if err != nil {
		socket.remove()
		return nil, err
	}

	watching, stopWatching := context.WithCancel(context.WithoutCancel(ctx))
	var watcher sync.WaitGroup
	if opts.Revive {
		watcher.Go(func() {
			postmaster = cluster.revive(watching, postmaster, opts, server.archiver)
		})
	}
	server.stop = sync.OnceValue(func() error {
		defer lock.release()
		defer socket.remove()
		stopWatching()
		watcher.Wait()
		server.archiver.giveUpWaiting()
		return postmaster.stop()
	})
	if err := lock.publish(server.URL()); err != nil {
		return nil, errors.Join(err, server.Stop())
	}
	return server, nil
}

// revive starts the cluster again whenever it ends, until ctx does, and returns
// its last postmaster.
func (c cluster) revive(
	ctx context.Context,
	p *postmaster,
	opts Options,
	archiver *archiver,
) *postmaster {
	var failure error // of the last attempt to start it
	for {
		select {
		case <-ctx.Done():
			return p
		case <-p.ended:
		}
		if failure == nil {
			failure = p.failure()
		}
		if opts.Notices != nil {
			const notice = "PostgreSQL has ended, and is started again: %v\n"
			_, _ = fmt.Fprintf(opts.Notices, notice, failure)
		}
		next, err := c.restart(ctx, opts.Archiving, archiver)
		failure = err
		if err == nil {
			p = next
			continue
		}
		select {
		case <-ctx.Done():
		case <-time.After(5 * time.Second):
		}
	}
}

func (c cluster) restart(
	ctx context.Context,
	archiving Archiving,
	to *archiver,
) (*postmaster, error) {
	if err := c.reclaim(ctx); err != nil {
		return nil, err
	}
	return c.startArchiving(ctx, archiving, to)
}

// makeDir creates dir and returns its one true name, so that the URL does not
// depend on how the directory was spelt.
func makeDir(dir string) (string, error) {
	if dir == "" {
		return "", errors.New("no data directory was given")
	}
	dir, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(dir)
}

// poll calls done until it reports true or fails, or until ctx ends.
func poll(ctx context.Context, done func() (bool, error)) error {
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(5 * time.Millisecond):
		}
	}
}
