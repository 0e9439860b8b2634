//go:build unix

package localpg

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
)

const (
	minVersion = 15

	// anyVersion is the major version asked for when there is no cluster yet.
	anyVersion = 0
)

// findPrograms returns a directory with initdb and postgres of the given major
// version that the account can run: an installed one, or else a fetched one.
func findPrograms(ctx context.Context, major int, runAs account, repo repository) (string, error) {
	if bin, ok := firstUsable(installDirs(), major, runAs); ok {
		return bin, nil
	}
	bin, err := fetchUsable(ctx, major, runAs, repo)
	if err == nil {
		return bin, nil
	}
	wanted := fmt.Sprintf("%d or later", minVersion)
	if major != anyVersion {
		wanted = fmt.Sprintf("%d, which made this cluster,", major)
	}
	if runAs.credential != nil {
		wanted += " that a user other than root can run"
	}
	return "", fmt.Errorf(
		"no PostgreSQL %s is installed, and fetching one failed: %w\n"+
			"install it with `%s`, or pass --database-url",
		wanted,
		err,
		installCommand(major),
	)
}

// fetchUsable fetches a build, and checks that the account can run it.
func fetchUsable(ctx context.Context, major int, runAs account, repo repository) (string, error) {
	bin, err := repo.fetch(ctx, major)
	if err != nil {
		return "", err
	}
	if _, err := versionIn(bin, runAs); err != nil {
		return "", err
	}
	return bin, nil
}

// installDirs lists where PostgreSQL may be, the most preferred first.
func installDirs() []string {
	dirs := filepath.SplitList(os.Getenv("PATH"))
	if prefix := os.Getenv("CONDA_PREFIX"); prefix != "" {
		dirs = append(dirs, filepath.Join(prefix, "bin"))
	}
	patterns := []string{
		"/usr/lib/postgresql/*/bin", // Debian and Ubuntu
		"/usr/pgsql-*/bin",          // Red Hat
		"/usr/libexec/postgresql*",  // Alpine
		"/opt/homebrew/opt/postgresql*/bin",
		"/usr/local/opt/postgresql*/bin",
		"/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
		"/opt/conda/bin",
	}
	if home, err := os.UserHomeDir(); err == nil {
		for _, conda := range []string{"miniforge3", "miniconda3", "anaconda3", "micromamba"} {
			patterns = append(patterns, filepath.Join(home, conda, "bin"))
		}
	}
	for _, pattern := range patterns {
		matches, _ := filepath.Glob(pattern)
		slices.Reverse(matches) // the newest first
		dirs = append(dirs, matches...)
	}
	return dirs
}

func firstUsable(dirs []string, major int, runAs account) (string, bool) {
	for _, dir := range dirs {
		// Where postgres is a link, initdb is beside its target.
		postgres, err := filepath.EvalSymlinks(filepath.Join(dir, "postgres"))
		if err != nil || !filepath.IsAbs(dir) {
			continue
		}
		bin := filepath.Dir(postgres)
		found, err := versionIn(bin, runAs)
		if err != nil || found < minVersion {
			continue
		}
		if major == anyVersion || major == found {
			return bin, true
		}
	}
	return "", false
}

// versionIn returns the major version of the programs in bin. It asks as the
// account, which also shows that the account can run them.
func versionIn(bin string, runAs account) (int, error) {
	if _, err := os.Stat(filepath.Join(bin, "initdb")); err != nil {
		return 0, err
	}
	postgres := filepath.Join(bin, "postgres")
	output, err := runAs.command(postgres, "--version").CombinedOutput()
	if err != nil {
		return 0, fmt.Errorf("%s --version: %w: %s", postgres, err, lastLines(string(output)))
	}
	var major int
	if _, err := fmt.Sscanf(string(output), "postgres (PostgreSQL) %d", &major); err != nil {
		return 0, fmt.Errorf("%s --version: %w: %s", postgres, err, lastLines(string(output)))
	}
	return major, nil
}

// installCommand is the usual way to install PostgreSQL on this system.
func installCommand(major int) string {
	versioned := func(separator string) string {
		if major == anyVersion {
			return "postgresql"
		}
		return "postgresql" + separator + strconv.Itoa(major)
	}
	switch {
	case runtime.GOOS == "darwin" && major == anyVersion:
		return fmt.Sprintf("brew install postgresql@%d", newestVersion)
	case runtime.GOOS == "darwin":
		return "brew install " + versioned("@")
	case exists("/etc/debian_version"):
		return "apt-get install " + versioned("-")
	case exists(alpineRelease):
		return "apk add " + versioned("")
	case exists("/etc/redhat-release"):
		return "dnf install " + versioned("") + "-server"
	default:
		return "conda install -c conda-forge " + versioned("=")
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
