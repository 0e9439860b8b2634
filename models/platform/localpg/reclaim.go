//go:build unix

package localpg

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

var errLingering = errors.New(
	"processes of an earlier PostgreSQL are still running there: end them and try again",
)

// reclaim readies an existing cluster, however its last owner ended.
func (c cluster) reclaim(ctx context.Context) error {
	if err := c.endOrphans(ctx); err != nil {
		return err
	}
	if err := c.removeStaleLocks(); err != nil {
		return err
	}
	return c.account.takeOver(c.path)
}

// endOrphans waits until every process that was started in the cluster has
// gone. Each one inherited a lock on the directory (see cluster.launch), and
// unlike a process id that is not fooled by zombies or by a reboot.
func (c cluster) endOrphans(ctx context.Context) error {
	dir, err := os.Open(c.path)
	if err != nil {
		return err
	}
	defer dir.Close()

	ctx, cancel := context.WithTimeoutCause(ctx, shutdownTimeout, errLingering)
	defer cancel()
	var signalled time.Time
	return poll(ctx, func() (bool, error) {
		free, err := tryLock(dir, syscall.LOCK_EX)
		if err != nil {
			return false, err
		}
		if !free && time.Since(signalled) > time.Second {
			c.interruptOrphan()
			signalled = time.Now()
		}
		return free, nil
	})
}

// interruptOrphan asks an ownerless postmaster for a fast shutdown.
func (c cluster) interruptOrphan() {
	if file := readPIDFile(c.path); file.ours() && worksIn(file.pid, c.path) {
		_ = syscall.Kill(file.pid, syscall.SIGINT)
	}
}

// removeStaleLocks removes a dead postmaster's lock files, which PostgreSQL
// would trust if some process, even a zombie, now had the same id. Those of a
// server that was started by hand are left for PostgreSQL to judge.
func (c cluster) removeStaleLocks() error {
	if file := readPIDFile(c.path); file.pid != 0 && !file.ours() {
		return nil
	}
	for _, name := range []string{socketName + ".lock", pidFileName} {
		err := os.Remove(filepath.Join(c.path, name))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
