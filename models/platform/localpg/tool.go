//go:build unix

package localpg

import (
	"fmt"
	"os/exec"
	"path/filepath"
)

// Tool finds one of PostgreSQL's client programs, for a server of that major
// version. It returns the oldest that is new enough, with its own version: what
// a newer one writes, that server might not read.
func Tool(name string, major int) (path string, version int, err error) {
	for _, dir := range installDirs() {
		if !filepath.IsAbs(dir) || version == major {
			continue
		}
		// Debian's wrapper on PATH picks a version by the environment, which
		// the caller will change.
		candidate, err := filepath.EvalSymlinks(filepath.Join(dir, name))
		if err != nil || filepath.Base(candidate) == "pg_wrapper" {
			continue
		}
		var found int
		output, _ := exec.Command(candidate, "--version").Output()
		_, err = fmt.Sscanf(string(output), name+" (PostgreSQL) %d", &found)
		if err != nil || found < major {
			continue
		}
		if path == "" || found < version {
			path = candidate
			version = found
		}
	}
	if path == "" {
		return "", 0, fmt.Errorf(
			"no %s of PostgreSQL %d or later is installed: install it with `%s`",
			name,
			major,
			installCommand(major),
		)
	}
	return path, version, nil
}
