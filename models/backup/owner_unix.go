//go:build unix

package backup

import (
	"io/fs"
	"os"
	"syscall"
)

func chownLike(path string, model fs.FileInfo) error {
	owner := model.Sys().(*syscall.Stat_t)
	if os.Geteuid() != 0 { // only root may give a file away
		return os.Lchown(path, -1, int(owner.Gid))
	}
	return os.Lchown(path, int(owner.Uid), int(owner.Gid))
}
