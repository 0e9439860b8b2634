//go:build unix

package localpg

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"
)

func versionScript(version string) string {
	return "#!/bin/sh\necho 'postgres (PostgreSQL) " + version + "'\n"
}

// fakeInstall returns a directory of programs that can only tell their version.
// Its callers are not parallel: a fork elsewhere would keep the scripts busy.
func fakeInstall(t *testing.T, version string) string {
	t.Helper()
	bin := publicDir(t)
	for _, name := range []string{"postgres", "initdb"} {
		check(t, os.WriteFile(filepath.Join(bin, name), []byte(versionScript(version)), 0o755))
		check(t, os.Chmod(filepath.Join(bin, name), 0o755))
	}
	return bin
}

func TestInstalledVersionSuitsTheCluster(t *testing.T) {
	old, beta, debian := fakeInstall(
		t,
		"14.9",
	), fakeInstall(
		t,
		"17beta1",
	), fakeInstall(
		t,
		"16.2 (Debian 16.2-1)",
	)
	withoutInitdb := fakeInstall(t, "18.1")
	check(t, os.Remove(filepath.Join(withoutInitdb, "initdb")))
	links := publicDir(t)
	check(t, os.Symlink(filepath.Join(debian, "postgres"), filepath.Join(links, "postgres")))

	dirs := []string{"/nonexistent", old, withoutInitdb, beta, links}
	wanted := map[int]string{anyVersion: beta, 16: debian, 17: beta, 15: "", 18: ""}
	for major, want := range wanted {
		if got, _ := firstUsable(dirs, major, accountFor("")); got != want {
			t.Errorf("for version %d got %q, want %q", major, got, want)
		}
	}
}

func TestInstalledPostgreSQLIsPreferredToFetching(t *testing.T) {
	want := fakeInstall(t, "16.2")
	t.Setenv("PATH", want)
	repo := serveRepository(t, func(_ http.ResponseWriter, r *http.Request) {
		t.Errorf("fetched %s", r.URL)
	})
	if got, err := findPrograms(t.Context(), anyVersion, accountFor(""), repo); got != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestMissingVersionNamesTheInstallCommand(t *testing.T) {
	_, err := findPrograms(t.Context(), 99, accountFor(""), serveRepository(t, http.NotFound))
	wantError(t, err, "PostgreSQL 99", installCommand(99), "--database-url")
}

func TestCacheIsWhereTheAccountCanRunIt(t *testing.T) {
	home := publicDir(t)
	t.Setenv("HOME", home)
	t.Setenv("XDG_CACHE_HOME", "")
	other, _ := lookUpAccount("nobody")
	usual := filepath.Join(must(os.UserCacheDir()), "gerbang-postgres")

	if got := cacheDir(other); got != usual {
		t.Errorf("with an open home got %s, want %s", got, usual)
	}
	check(t, os.Chmod(home, 0o700))
	if got := cacheDir(account{}); got != usual {
		t.Errorf("for ourselves got %s, want %s", got, usual)
	}
	if got := cacheDir(other); !other.canReach(got) || got == usual {
		t.Errorf("with a closed home got %s", got)
	}
}
