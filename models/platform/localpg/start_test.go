//go:build unix

package localpg

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

func TestNewClusterIsDurableAndPrivate(t *testing.T) {
	t.Parallel()
	dir := publicDir(t)
	server, err := Start(t.Context(), Options{Dir: dir})
	check(t, err)
	defer func() { _ = server.Stop() }()

	wantAnswer(t, server.URL(), "SELECT current_database()", "gerbang")
	for setting, want := range map[string]string{
		"server_encoding":    "UTF8",
		"is_superuser":       "off",
		"fsync":              "on",
		"synchronous_commit": "on",
		"max_connections":    "200",
		"listen_addresses":   "",
	} {
		wantAnswer(t, server.URL(), "SHOW "+setting, want)
	}

	for _, entry := range must(os.ReadDir(dir)) {
		if mode := modeOf(filepath.Join(dir, entry.Name())); mode&0o077 != 0 {
			t.Errorf("%s has mode %v", entry.Name(), mode)
		}
	}
	_, err = pgx.Connect(t.Context(), strings.Replace(server.URL(), server.password, "wrong", 1))
	wantError(t, err, "password authentication failed")
}

func TestRestartKeepsDataAndURL(t *testing.T) {
	t.Parallel()
	dir := usedDir(t)
	first := startIn(t, dir)
	wantAnswer(t, first.URL(), "SHOW fsync", "off")
	leaveMark(t, first.URL()) // its connection stays open, and must not hold up Stop
	check(t, first.Stop())
	if _, err := pgx.Connect(t.Context(), first.URL()); err == nil {
		t.Error("a stopped server accepted a connection")
	}

	second := startIn(t, dir)
	check(t, first.Stop()) // must leave the second alone
	if second.URL() != first.URL() {
		t.Errorf("the URL changed from %s to %s", first.URL(), second.URL())
	}
	wantMark(t, second.URL())
}

func TestDatabaseURLReachesAnotherDatabase(t *testing.T) {
	t.Parallel()
	server := must(Start(t.Context(), Options{Dir: usedDir(t), Disposable: true, Superuser: true}))
	defer func() { _ = server.Stop() }()
	execute(t, server.SuperuserURL(database), `CREATE DATABASE "odd name?"`)
	wantAnswer(t, server.DatabaseURL("odd name?"), "SELECT current_database()", "odd name?")
}

func TestAwkwardDirectoriesSuitBothPgxAndPsql(t *testing.T) {
	t.Parallel()
	for name, path := range map[string]string{
		"spaces": `a b+'"$&%`,
		"comma":  "a,b",
		"long":   strings.Repeat(strings.Repeat("x", 99)+"/", 7),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := filepath.Join(publicDir(t), path)
			first := startIn(t, dir)
			leaveMark(t, first.URL())
			check(t, first.Stop())
			startIn(t, dir)

			psql := filepath.Join(tooltest.PostgreSQL(t), "psql")
			output, err := exec.Command(psql, "-XAtc", "TABLE mark", first.URL()).
				CombinedOutput()
			if string(output) != "kept\n" {
				t.Errorf("psql: %v: %s", err, output)
			}
		})
	}
}

func TestRelativeDirectoryIsTheSameDirectory(t *testing.T) {
	dir := usedDir(t, "data")
	t.Chdir(filepath.Dir(dir))
	server := startIn(t, "data")
	t.Chdir("/")
	leaveMark(t, server.URL())
	check(t, server.Stop())

	startIn(t, dir)
	wantMark(t, server.URL())
}

func TestClosedParentsStayClosed(t *testing.T) {
	t.Parallel()
	dir := usedDir(t, "closed", "data")
	leaveMark(t, startIn(t, dir).URL())
	for _, path := range []string{dir, filepath.Dir(dir)} {
		if modeOf(path) != 0o700 {
			t.Errorf("%s changed its mode to %v", path, modeOf(path))
		}
		if owner := ownerOf(must(os.Stat(path))).Uid; int(owner) != os.Geteuid() {
			t.Errorf("%s changed its owner to %d", path, owner)
		}
	}
}

func TestPGVariablesAreIgnored(t *testing.T) {
	nowhere := t.TempDir()
	for name, value := range map[string]string{
		"PGDATA": nowhere, "PGHOST": nowhere, "PGPORT": "1",
		"PGUSER": "other", "PGPASSWORD": "other", "PGDATABASE": "other",
		"PGSSLMODE": "require", "PGCHANNELBINDING": "require", "PGTARGETSESSIONATTRS": "standby",
		"PGOPTIONS": "-c default_transaction_read_only=on", "PGDATESTYLE": "nonsense",
	} {
		t.Setenv(name, value)
	}
	server := startIn(t, t.TempDir())
	leaveMark(t, server.URL())
	wantMark(t, server.URL())
}

func TestDirectoryHasOneOwnerAtATime(t *testing.T) {
	t.Parallel()
	dir := usedDir(t)
	if url, ok := RunningURL(dir); ok {
		t.Errorf("RunningURL found %s before any start", url)
	}
	owner := startOwner(t, dir)
	want := owner.awaitURL(t)

	if _, err := Start(t.Context(), Options{Dir: dir}); !errors.Is(err, ErrInUse) {
		t.Errorf("got %v, want ErrInUse", err)
	}
	url, ok := RunningURL(dir)
	if !ok || url != want {
		t.Fatalf("RunningURL = %q, %v; want %q", url, ok, want)
	}
	leaveMark(t, url)
}

func TestCtrlCReachesOnlyTheOwner(t *testing.T) {
	t.Parallel()
	dir := usedDir(t)
	owner := startOwner(t, dir)
	owner.awaitURL(t)
	if must(syscall.Getpgid(postmasterPID(dir))) == owner.Process.Pid {
		t.Error("the postmaster is in its owner's process group")
	}
	check(t, syscall.Kill(-owner.Process.Pid, syscall.SIGINT))
	check(t, owner.Wait())
	if postmasterPID(dir) != 0 {
		t.Error("the server outlived its owner")
	}
}

func TestFailedStartQuotesTheLogAndFreesTheDirectory(t *testing.T) {
	t.Parallel()
	dir := usedDir(t)
	settings := filepath.Join(dir, clusterName, "postgresql.auto.conf")
	check(t, os.WriteFile(settings, []byte("no_such_setting = 1\n"), 0o600))
	_, err := Start(t.Context(), Options{Dir: dir})
	wantError(t, err, "no_such_setting", logName)
	if err != nil && strings.Contains(err.Error(), "ready to accept") {
		t.Errorf("the error quotes an earlier run: %v", err)
	}

	check(t, os.Truncate(settings, 0))
	leaveMark(t, startIn(t, dir).URL())
}

func TestStrangersFilesAreNotOverwritten(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	notes := filepath.Join(dir, clusterName, "notes.txt")
	check(t, os.Mkdir(filepath.Dir(notes), 0o755))
	check(t, os.WriteFile(notes, nil, 0o644))
	_, err := Start(t.Context(), Options{Dir: dir})
	wantError(t, err, "is not a PostgreSQL cluster")
	if !exists(notes) {
		t.Error("the file has gone")
	}
}

func TestTakenLinkIsNotFollowed(t *testing.T) {
	t.Parallel()
	cluster := filepath.Join(t.TempDir(), strings.Repeat("x", maxSocketPath))
	usual := must(routeToSocket(cluster, "password"))
	usual.remove()
	check(t, os.Symlink(t.TempDir(), usual.dir))
	defer usual.remove()

	route := must(routeToSocket(cluster, "password"))
	defer route.remove()
	if target := must(os.Readlink(route.dir)); target != cluster {
		t.Errorf("clients are sent to %s", target)
	}
}

func postmasterPID(dir string) int {
	return readPIDFile(filepath.Join(dir, clusterName)).pid
}
