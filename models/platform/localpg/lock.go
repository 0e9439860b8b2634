//go:build unix

package localpg

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

const (
	lockName = "postgres.lock"

	// lockTimeout outlasts a check by RunningURL, and an owner that has been
	// killed but has not quite gone.
	lockTimeout = 500 * time.Millisecond
)

// RunningURL returns the URL of the server that a live process runs for dir.
// It reports false if there is none, or if that server is still starting.
func RunningURL(dir string) (string, bool) {
	file, err := os.Open(filepath.Join(dir, lockName))
	if err != nil {
		return "", false
	}
	defer file.Close()
	if free, err := tryLock(file, syscall.LOCK_SH); free || err != nil {
		return "", false
	}
	line, err := io.ReadAll(file)
	url, complete := strings.CutSuffix(string(line), "\n")
	if err != nil || !complete {
		return "", false
	}
	return url, true
}

// A dirLock makes this process the owner of a directory. The kernel drops it
// when the process dies, so it is never stale.
type dirLock struct{ file *os.File }

func lockDir(ctx context.Context, dir string) (dirLock, error) {
	const flags = os.O_RDWR | os.O_CREATE | syscall.O_NOFOLLOW
	file, err := os.OpenFile(filepath.Join(dir, lockName), flags, 0o600)
	if err != nil {
		return dirLock{}, err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, lockTimeout, ErrInUse)
	defer cancel()
	err = poll(ctx, func() (bool, error) { return tryLock(file, syscall.LOCK_EX) })
	if err != nil {
		file.Close()
		return dirLock{}, err
	}
	// The file may hold a dead owner's URL.
	if err := file.Truncate(0); err != nil {
		file.Close()
		return dirLock{}, err
	}
	return dirLock{file: file}, nil
}

// publish tells RunningURL where the server is.
func (l dirLock) publish(url string) error {
	_, err := l.file.WriteString(url + "\n")
	return err
}

// release leaves the file in place: were it removed, two processes could each
// lock a different file of the same name.
func (l dirLock) release() {
	_ = l.file.Truncate(0)
	l.file.Close()
}

// tryLock reports whether it got the lock, without waiting for it.
func tryLock(file *os.File, how int) (bool, error) {
	err := syscall.Flock(int(file.Fd()), how|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return false, nil
	}
	return err == nil, os.NewSyscallError("flock", err)
}
