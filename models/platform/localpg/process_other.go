//go:build unix && !linux

package localpg

import (
	"os"
	"syscall"
)

// endWithParent cannot be done here. The next Start ends an orphan instead.
func endWithParent(*syscall.SysProcAttr) {}

// inheritedPath is a child's name for the directory that is its first extra file.
func inheritedPath(dir *os.File) string {
	return dir.Name()
}

// worksIn reports whether the process may be the postmaster of a directory.
// Without /proc, all that can be checked is that it leads its process group.
func worksIn(pid int, _ string) bool {
	group, err := syscall.Getpgid(pid)
	return err == nil && group == pid
}
