package localpg

import (
	"fmt"
	"os"
	"syscall"
)

// endWithParent has the kernel ask for a fast shutdown when this process dies.
func endWithParent(attr *syscall.SysProcAttr) {
	attr.Pdeathsig = syscall.SIGINT
}

// inheritedPath is a child's name for the directory that is its first extra
// file. Going through the descriptor, the child needs no right to enter the
// directories above, and the length of their names does not matter.
func inheritedPath(*os.File) string {
	return "/proc/self/fd/3"
}

// worksIn reports whether the process may be the postmaster of dir, and not a
// stranger that was given a dead one's id.
func worksIn(pid int, dir string) bool {
	cwd, err := os.Stat(fmt.Sprintf("/proc/%d/cwd", pid))
	if err != nil {
		return false
	}
	info, err := os.Stat(dir)
	return err == nil && os.SameFile(cwd, info)
}
