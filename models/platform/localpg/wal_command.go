//go:build unix

package localpg

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"
)

// walShellCommand serves as archive_command and as restore_command. PostgreSQL
// may run as a user who can reach neither the backups nor their key, so it only
// names the file on a socket that it has inherited, and this process does the
// work. An answer repeats the name, so that one which a killed shell never read
// is not taken for the next.
const walShellCommand = `echo %f %p >&4 && ` +
	`while read -r name status; do test "$name" = %f && exit "$status"; done <&4; ` +
	`exit 255`

// The results of a walCommand, which become the shell's exit status.
const (
	walDone   = 0
	walFailed = 1   // to archiving, try again; to recovery, there is no such file
	walFatal  = 255 // stops a recovery, which would take a lesser failure for the end of the log
)

// A walCommand archives or restores a file of the log, which is at that path in
// the cluster.
type walCommand func(cluster *os.Root, name, path string) (status int)

// startWithWALCommand is startPostmaster for settings that use walShellCommand.
func (c cluster) startWithWALCommand(
	ctx context.Context,
	do walCommand,
	settings ...string,
) (*postmaster, error) {
	// A root, since the cluster's user must not be able to lead this process
	// out of it with a link.
	root, err := os.OpenRoot(c.path)
	if err != nil {
		return nil, err
	}
	ours, theirs, err := socketPair()
	if err != nil {
		root.Close()
		return nil, err
	}
	defer theirs.Close()

	ended := make(chan struct{})
	go func() {
		defer close(ended)
		requests := bufio.NewScanner(ours)
		for requests.Scan() {
			name, path, _ := strings.Cut(requests.Text(), " ")
			fmt.Fprintln(ours, name, do(root, name, path))
		}
	}()
	closeSocket := func() {
		ours.Close()
		<-ended
		root.Close()
	}

	c.walSocket = theirs
	p, err := startPostmaster(ctx, c, settings...)
	if err != nil {
		closeSocket()
		return nil, err
	}
	p.cleanUp = closeSocket
	return p, nil
}

func socketPair() (ours net.Conn, theirs *os.File, err error) {
	syscall.ForkLock.RLock() // or another child could inherit them
	pair, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err == nil {
		syscall.CloseOnExec(pair[0])
		syscall.CloseOnExec(pair[1])
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, nil, os.NewSyscallError("socketpair", err)
	}
	end := os.NewFile(uintptr(pair[0]), "wal-command")
	theirs = os.NewFile(uintptr(pair[1]), "wal-command")
	defer end.Close()
	if ours, err = net.FileConn(end); err != nil {
		theirs.Close()
		return nil, nil, err
	}
	return ours, theirs, nil
}
