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

// errandCommand serves as archive_command and as restore_command. PostgreSQL may run as a user who can reach neither the
// backups nor their key, so it only names the file on a socket that it has inherited, and this process does the work.
// An answer repeats the name, so that one which a killed shell never read is not taken for the next.
const errandCommand = `echo %f %p >&4 && while read -r name status; do test "$name" = %f && exit "$status"; done <&4; exit 255`

// How an errand went, as the command's exit status.
const (
	errandDone   = 0
	errandFailed = 1   // to archiving, try again; to recovery, there is no such file
	errandFatal  = 255 // stops a recovery, which would take a lesser failure for the end of the log
)

// An errand does something with a file of the log, which is at that path in the cluster.
type errand func(cluster *os.Root, name, path string) (status int)

// startWithErrands is startPostmaster for settings that use errandCommand.
func (c cluster) startWithErrands(
	ctx context.Context,
	do errand,
	settings ...string,
) (*postmaster, error) {
	// A root, since the cluster's user must not be able to lead this process out of it with a link.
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
		for requests := bufio.NewScanner(ours); requests.Scan(); {
			name, path, _ := strings.Cut(requests.Text(), " ")
			fmt.Fprintln(ours, name, do(root, name, path))
		}
	}()
	hangUp := func() {
		ours.Close()
		<-ended
		root.Close()
	}

	c.errands = theirs
	p, err := startPostmaster(ctx, c, settings...)
	if err != nil {
		hangUp()
		return nil, err
	}
	p.cleanUp = hangUp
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
	end, theirs := os.NewFile(uintptr(pair[0]), "errands"), os.NewFile(uintptr(pair[1]), "errands")
	defer end.Close()
	if ours, err = net.FileConn(end); err != nil {
		theirs.Close()
		return nil, nil, err
	}
	return ours, theirs, nil
}
