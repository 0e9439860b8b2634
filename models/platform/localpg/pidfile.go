//go:build unix

package localpg

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

const pidFileName = "postmaster.pid"

// A pidFile is what a postmaster says about itself, in the lines that
// PostgreSQL's pidfile.h lays down. Lines are added as it starts.
type pidFile struct {
	pid       int
	socketDir string
	status    string
}

// readPIDFile leaves zero whatever it cannot read.
func readPIDFile(clusterPath string) pidFile {
	text, _ := os.ReadFile(filepath.Join(clusterPath, pidFileName))
	var lines [8]string
	copy(lines[:], strings.Split(string(text), "\n"))
	pid, _ := strconv.Atoi(lines[0])
	return pidFile{pid: pid, socketDir: lines[4], status: strings.TrimSpace(lines[7])}
}

// ours reports whether this package started the postmaster.
func (f pidFile) ours() bool {
	return f.pid > 1 && f.socketDir == insideCluster
}
