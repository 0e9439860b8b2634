//go:build unix

package localpg

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// archivedName marks a cluster whose log an archive is waiting for.
const archivedName = "gerbang.archived"

// logAsBefore is the settings of a run that archives nothing itself. With no
// command, PostgreSQL keeps every file for later.
func (c cluster) logAsBefore() []string {
	if !exists(filepath.Join(c.path, archivedName)) {
		return nil
	}
	return []string{"archive_mode=on", "archive_command="}
}

// startArchiving starts the postmaster, with its log going where the caller wants it.
func (c cluster) startArchiving(
	ctx context.Context,
	archiving Archiving,
	to *archiver,
) (*postmaster, error) {
	if archiving == Archived {
		if err := c.markArchived(); err != nil {
			return nil, err
		}
		// A start that is called off has to stop the server.
		stop := context.AfterFunc(ctx, to.giveUpWaiting)
		defer stop()
		return c.startWithWALCommand(
			ctx,
			to.run,
			"archive_mode=on",
			"archive_timeout=60",
			"archive_command="+walShellCommand,
		)
	}
	if archiving == NotArchived {
		err := os.Remove(filepath.Join(c.path, archivedName))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return startPostmaster(ctx, c, c.logAsBefore()...)
}

func (a *archiver) run(cluster *os.Root, name, path string) int {
	<-a.settled
	id, err := SystemIdentifier(cluster.FS())
	if err != nil {
		return walFailed
	}
	file, err := cluster.Open(path)
	if err != nil {
		return walFailed
	}
	defer file.Close()
	if a.store(id, name, file) != nil {
		return walFailed
	}
	return walDone
}

func (c cluster) markArchived() error {
	root, err := os.OpenRoot(c.path)
	if err != nil {
		return err
	}
	defer root.Close()
	mark, err := c.account.create(root, archivedName)
	if err != nil {
		return err
	}
	return mark.Close()
}
