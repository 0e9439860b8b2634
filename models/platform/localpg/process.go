//go:build unix

package localpg

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
)

// A process is one of PostgreSQL's programs, running.
type process struct {
	*os.Process
	ended chan struct{}
	err   error // how it ended; set before ended is closed
}

// command returns a command that runs as the account, apart from the terminal's
// Ctrl-C, and with neither our PG* variables nor our secrets in its environment.
func (a account) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir = "/" // the account may be barred from our own
	cmd.Env = []string{"LC_ALL=C", "TZ=UTC"}
	for _, name := range []string{"PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"} {
		if value, ok := os.LookupEnv(name); ok {
			cmd.Env = append(cmd.Env, name+"="+value)
		}
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Credential: a.credential}
	return cmd
}

// launch starts a program in the cluster. The program and all its children
// inherit a locked descriptor of the cluster's directory.
func (c cluster) launch(
	input io.Reader,
	output io.Writer,
	program string,
	args ...string,
) (*process, error) {
	dir, err := os.Open(c.path)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	if err := syscall.Flock(int(dir.Fd()), syscall.LOCK_SH); err != nil {
		return nil, os.NewSyscallError("flock", err)
	}

	cmd := c.account.command(filepath.Join(c.bin, program), args...)
	cmd.Stdin = input
	cmd.Stdout = output
	cmd.Stderr = output
	cmd.ExtraFiles = []*os.File{dir, c.walSocket}
	cmd.Env = append(cmd.Env, "PGDATA="+inheritedPath(dir))
	endWithParent(cmd.SysProcAttr)

	p := &process{ended: make(chan struct{})}
	started := make(chan error)
	go func() {
		// To Linux the parent is the thread that forked, so that thread must
		// not be lent to a goroutine that might end it.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		p.Process = cmd.Process
		started <- err
		if err == nil {
			p.err = cmd.Wait()
			close(p.ended)
		}
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	return p, nil
}

// run runs a program in the cluster to its end.
func (c cluster) run(ctx context.Context, input, program string, args ...string) error {
	var output bytes.Buffer
	p, err := c.launch(strings.NewReader(input), &output, program, args...)
	if err != nil {
		return err
	}
	select {
	case <-p.ended:
	case <-ctx.Done():
		_ = syscall.Kill(-p.Pid, syscall.SIGTERM) // the group: initdb works through children
		<-p.ended
		return context.Cause(ctx)
	}
	if p.err != nil {
		return fmt.Errorf("%s: %w:\n%s", program, p.err, lastLines(output.String()))
	}
	return nil
}

func (p *process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// lastLines returns as much of a program's output as suits an error message.
func lastLines(output string) string {
	lines := strings.Split(strings.TrimSpace(output), "\n")
	return strings.Join(lines[max(0, len(lines)-15):], "\n")
}
