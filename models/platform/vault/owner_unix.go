//go:build unix

package vault

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
)

// keepOwner gives a file the owner and mode of the one that it will replace: a
// rotation run as root must not lock the server out.
func keepOwner(draft *os.File, replaced string) error {
	was, err := os.Stat(replaced)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	owner := was.Sys().(*syscall.Stat_t)
	if err := draft.Chown(int(owner.Uid), int(owner.Gid)); err != nil {
		return err
	}
	return draft.Chmod(was.Mode())
}
