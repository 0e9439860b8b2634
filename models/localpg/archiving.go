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

// holdLog has PostgreSQL keep every file of its log, as it does while it has no command to archive them with.
var holdLog = []string{"archive_mode=on", "archive_command="}

// startArchiving starts the postmaster, with its log going where the caller wants it.
func (c cluster) startArchiving(ctx context.Context, archiving Archiving, to *archiver) (*postmaster, error) {
	switch mark := filepath.Join(c.path, archivedName); {
	case archiving == Archived:
		if err := c.put(archivedName, ""); err != nil {
			return nil, err
		}
		defer context.AfterFunc(ctx, to.giveUpWaiting)() // a start that is called off has to stop the server
		return c.startWithErrands(ctx, to.run, "archive_mode=on", "archive_timeout=60", "archive_command="+errandCommand)
	case archiving == NotArchived:
		if err := os.Remove(mark); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	case exists(mark):
		return startPostmaster(ctx, c, holdLog...)
	}
	return startPostmaster(ctx, c)
}

func (a *archiver) run(cluster *os.Root, name, path string) int {
	<-a.settled
	id, err := SystemIdentifier(cluster.FS())
	if err != nil {
		return errandFailed
	}
	file, err := cluster.Open(path)
	if err != nil {
		return errandFailed
	}
	defer file.Close()
	if a.store(id, name, file) != nil {
		return errandFailed
	}
	return errandDone
}

// put writes a small file in the cluster.
func (c cluster) put(name, content string) error {
	root, err := os.OpenRoot(c.path)
	if err != nil {
		return err
	}
	defer root.Close()
	file, err := c.account.create(root, name)
	if err != nil {
		return err
	}
	_, err = file.WriteString(content)
	return errors.Join(err, file.Close())
}
