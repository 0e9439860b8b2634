//go:build unix

package localpg

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"
)

// Restore makes the cluster in opts.Dir from a copy. It is built to one side,
// where finish may work on it, and takes its place only if all went well. A
// cluster that was there is moved to the directory that is returned, if it is
// to be replaced.
func Restore(
	ctx context.Context,
	opts Options,
	from Copy,
	replace bool,
	finish func(Restored) error,
) (aside string, err error) {
	if opts.Dir, err = makeDir(opts.Dir); err != nil {
		return "", err
	}
	lock, err := lockDir(ctx, opts.Dir)
	if err != nil {
		return "", err
	}
	defer lock.release()

	c := cluster{path: filepath.Join(opts.Dir, clusterName), disposable: opts.Disposable}
	entries, _ := os.ReadDir(c.path)
	occupied := len(entries) > 0
	if occupied && !replace {
		return "", ErrOccupied
	}
	if occupied {
		if err := c.endOrphans(ctx); err != nil {
			return "", err
		}
		file := readPIDFile(c.path)
		startedByHand := file.pid > 1 && worksIn(file.pid, c.path)
		if startedByHand {
			return "", ErrInUse
		}
	}

	defer removeUnfinished(opts.Dir)
	staged, err := stage(ctx, opts, from, finish)
	if err != nil {
		return "", err
	}
	if err := c.syncAll(staged); err != nil {
		return "", err
	}
	if occupied {
		prefix := "replaced-" + time.Now().Format(time.DateOnly) + "-"
		aside, err = os.MkdirTemp(opts.Dir, prefix)
		if err != nil {
			return "", err
		}
		if err := c.move(opts.Dir, aside); err != nil {
			return "", err
		}
	} else if err := os.Remove(c.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	return aside, c.move(staged, opts.Dir)
}

// Rehearse restores a copy in opts.Dir, runs work on it, and deletes it. It
// waits for any other rehearsal there.
func Rehearse(ctx context.Context, opts Options, from Copy, work func(Restored) error) (err error) {
	if opts.Dir, err = makeDir(opts.Dir); err != nil {
		return err
	}
	lock, err := lockDir(ctx, opts.Dir)
	for errors.Is(err, ErrInUse) {
		lock, err = lockDir(ctx, opts.Dir)
	}
	if err != nil {
		return err
	}
	defer lock.release()
	defer removeUnfinished(opts.Dir)
	_, err = stage(ctx, opts, from, work)
	return err
}

// stage makes a data directory of the copy inside opts.Dir, whose lock the
// caller holds, and leaves it stopped. It syncs nothing, which is quicker: what
// a power cut interrupts is thrown away.
func stage(
	ctx context.Context,
	opts Options,
	from Copy,
	work func(Restored) error,
) (dir string, err error) {
	removeUnfinished(opts.Dir)
	opts.Dir = filepath.Join(opts.Dir, stagingPrefix+rand.Text())
	opts.Disposable = true
	replay := &recovery{Copy: from}
	if from.Base != nil {
		if err := adopt(ctx, from, filepath.Join(opts.Dir, clusterName)); err != nil {
			return "", err
		}
	}
	server, err := start(ctx, opts, replay)
	if err != nil {
		return "", err
	}
	err = work(Restored{URL: server.URL(), Reached: replay.reached})
	if err := errors.Join(err, server.Stop()); err != nil {
		return "", err
	}
	return opts.Dir, nil
}

// syncAll puts all that is under dir on disk. It syncs many files at once, so
// that they share the file system's commits.
func (c cluster) syncAll(dir string) error {
	var syncs errgroup.Group
	syncs.SetLimit(32)
	err := filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		syncs.Go(func() error { return c.sync(path) })
		return err
	})
	return errors.Join(err, syncs.Wait())
}

// move takes a cluster from one data directory to another. It is never beside a
// password that is not its own.
func (c cluster) move(from, to string) error {
	for _, name := range []string{passwordName, backupPasswordName, clusterName} {
		err := c.commit(filepath.Join(from, name), filepath.Join(to, name))
		lostPassword := name != clusterName && errors.Is(err, fs.ErrNotExist)
		if err != nil && !lostPassword {
			return err
		}
	}
	return nil
}
