//go:build unix

package localpg

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"syscall"
	"time"
)

const (
	logName = "postgres.log"

	// shutdownTimeout is how long a fast shutdown gets to write its checkpoint.
	shutdownTimeout = time.Minute
)

// A postmaster is PostgreSQL's main process.
type postmaster struct {
	*process
	logPath  string
	logStart int64  // where this run's part of the log begins
	cleanUp  func() // if set, follows its stop
}

// startPostmaster returns once the server accepts connections. It sets no time
// limit of its own, because recovery from a crash takes as long as it takes.
func startPostmaster(ctx context.Context, c cluster, settings ...string) (*postmaster, error) {
	p := &postmaster{logPath: c.beside(logName)}
	const flags = os.O_WRONLY | os.O_APPEND | os.O_CREATE | syscall.O_NOFOLLOW
	log, err := os.OpenFile(p.logPath, flags, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	if p.logStart, err = log.Seek(0, io.SeekEnd); err != nil {
		return nil, err
	}
	args := slices.Concat(asArgs(c.settings), c.serverArgs(), asArgs(settings))
	if p.process, err = c.launch(nil, log, "postgres", args...); err != nil {
		return nil, err
	}

	err = poll(ctx, func() (bool, error) {
		if p.hasEnded() {
			return false, p.failure()
		}
		file := readPIDFile(c.path)
		return file.pid == p.Pid && file.status == "ready", nil
	})
	if err != nil {
		_ = p.stop()
		return nil, err
	}
	return p, nil
}

// serverArgs are the settings that postgresql.conf cannot override.
func (c cluster) serverArgs() []string {
	return []string{
		"-c", "listen_addresses=",
		"-c", "port=" + port,
		"-c", "unix_socket_directories=" + insideCluster,
		"-c", "unix_socket_permissions=0700",
		"-c", "max_connections=200",
		"-c", c.fsyncSetting(),
		"-c", "synchronous_commit=on",
		"-c", "cluster_name=gerbang",
	}
}

// stop asks for a fast shutdown and, if that hangs, for an immediate one,
// which loses nothing but leaves the next start to replay the journal.
func (p *postmaster) stop() error {
	_ = p.Signal(syscall.SIGINT)
	escalation := time.AfterFunc(shutdownTimeout, func() { _ = p.Signal(syscall.SIGQUIT) })
	defer escalation.Stop()
	<-p.ended
	if p.cleanUp != nil {
		p.cleanUp()
	}
	if p.err != nil {
		return p.failure()
	}
	return nil
}

// failure explains an unwanted end with the last lines of the log.
func (p *postmaster) failure() error {
	cause := p.err
	if cause == nil {
		cause = errors.New("shut down")
	}
	return fmt.Errorf("postgres: %w; %s ends:\n%s", cause, p.logPath, lastLines(p.logWindow()))
}

// logWindow returns the end of what this run has logged.
func (p *postmaster) logWindow() string {
	const window = 8 << 10
	log, err := os.Open(p.logPath)
	if err != nil {
		return err.Error()
	}
	defer log.Close()
	size, _ := log.Seek(0, io.SeekEnd)
	tail, _ := io.ReadAll(io.NewSectionReader(log, max(p.logStart, size-window), window))
	return string(tail)
}
