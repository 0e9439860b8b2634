//go:build unix

package localpg

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

const (
	socketName = ".s.PGSQL." + port

	// insideCluster is the socket's directory as the server names it. The
	// server works in its cluster, so this fits however long the real path is.
	insideCluster = "."

	// maxSocketPath is the limit of macOS and the BSDs. Linux allows 107.
	maxSocketPath = 103
)

// A socketRoute is the directory in which clients look for the socket: the
// cluster itself or, if they cannot use that name, a symbolic link to it.
// The link gives nothing away, since the cluster's own mode still applies.
type socketRoute struct {
	dir    string
	isLink bool
}

func routeToSocket(clusterPath, password string) (socketRoute, error) {
	if dialable(clusterPath) {
		return socketRoute{dir: clusterPath}, nil
	}
	// The name is the same at every start, yet nobody can guess it before the
	// first. Should another user take it later, the URL has to change.
	sum := sha256.Sum256([]byte(password + clusterPath))
	for _, name := range []string{fmt.Sprintf("%x", sum[:12]), rand.Text()} {
		for _, parent := range []string{"/tmp", os.TempDir()} {
			link := filepath.Join(parent, "gerbang-"+name)
			if dialable(link) && ensureLink(link, clusterPath) {
				return socketRoute{dir: link, isLink: true}, nil
			}
		}
	}
	return socketRoute{}, fmt.Errorf(
		"%s cannot name a socket and /tmp cannot hold a link to it: "+
			"choose a shorter data directory",
		clusterPath,
	)
}

// dialable reports whether a client can be given dir as its host. Clients take
// a comma to separate several hosts.
func dialable(dir string) bool {
	return filepath.IsAbs(dir) && !strings.Contains(dir, ",") &&
		len(filepath.Join(dir, socketName)) <= maxSocketPath
}

// ensureLink reports whether link now leads to target and is ours, so that in
// a sticky directory no other user can redirect it.
func ensureLink(link, target string) bool {
	if os.Symlink(target, link) == nil {
		return true
	}
	info, err := os.Lstat(link)
	if err != nil || int(ownerOf(info).Uid) != os.Geteuid() {
		return false
	}
	existing, err := os.Readlink(link)
	return err == nil && existing == target
}

func (r socketRoute) remove() {
	if r.isLink {
		os.Remove(r.dir)
	}
}
