//go:build unix

package localpg

import (
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

// wantNoFiles tries each way from Gerbang's URL to the server's files.
func wantNoFiles(t *testing.T, url string) {
	t.Helper()
	conn := connect(t, url)
	for _, statement := range []string{
		`SELECT pg_read_file('PG_VERSION')`,
		`SELECT pg_read_binary_file('PG_VERSION')`,
		`SELECT pg_ls_dir('.')`,
		`SELECT lo_import('PG_VERSION')`,
		`CREATE TEMP TABLE line (text text); COPY line FROM 'PG_VERSION'`,
		`COPY (SELECT) TO PROGRAM 'cat'`,
		`SELECT pg_create_physical_replication_slot('slot', temporary => true)`,
		`GRANT pg_read_server_files TO CURRENT_USER`,
		`SELECT rolpassword FROM pg_authid`,
	} {
		_, err := conn.Exec(t.Context(), statement)
		if err == nil || !strings.Contains(err.Error(), "42501") { // insufficient_privilege
			t.Errorf("%s: got %v, want it refused", statement, err)
		}
	}
	wantAnswer(t, url, `SELECT count(*)::text FROM pg_roles
		WHERE (rolsuper OR rolreplication OR oid = 10) AND pg_has_role(oid, 'MEMBER')`, "0")

	var others []string
	check(
		t,
		conn.QueryRow(t.Context(), `SELECT array_agg(rolname) FROM pg_roles WHERE rolname <> current_user`).
			Scan(&others),
	)
	for _, other := range others {
		config := must(pgx.ParseConfig(url))
		config.User = other
		if conn, err := pgx.ConnectConfig(t.Context(), config); err == nil {
			conn.Close(t.Context())
			t.Errorf("Gerbang's password lets %s in", other)
		}
	}
	if conn, err := pgconn.Connect(t.Context(), url+"&replication=true"); err == nil {
		conn.Close(t.Context())
		t.Error("Gerbang's role may copy the cluster")
	}
}

func TestGerbangsRoleCannotReachTheServersFiles(t *testing.T) {
	t.Parallel()
	wantNoFiles(t, startIn(t, usedDir(t)).URL())
}

// releasedDir returns a directory as the first release left it: Gerbang's role
// is initdb's own.
func releasedDir(t *testing.T, more ...string) (dir string) {
	t.Helper()
	dir = must(makeDir(t.TempDir()))
	c := cluster{path: filepath.Join(dir, clusterName), bin: tooltest.PostgreSQL(t), account: accountFor("")}
	check(t, os.Mkdir(c.path, 0o700))
	check(t, c.account.takeOver(c.path))
	check(
		t,
		c.run(
			t.Context(),
			"",
			"initdb",
			"--username=gerbang",
			"--auth-local=scram-sha-256",
			"--locale=C",
			"--no-sync",
		),
	)
	single := func(database string, statements ...string) {
		input := strings.Join(statements, "\n") + "\n"
		check(t, c.run(t.Context(), input, "postgres", "--single", "-F", "-c", "exit_on_error=on", database))
	}
	single("template1", `CREATE DATABASE gerbang`, `ALTER ROLE gerbang PASSWORD 'RELEASED'`)
	single("gerbang",
		`CREATE TABLE goose_db_version (id serial)`,
		`CREATE TABLE mark AS SELECT 'kept' AS text`,
		`CREATE SCHEMA log`,
		`CREATE TABLE log.days (id bigint GENERATED ALWAYS AS IDENTITY, day int) PARTITION BY LIST (day)`,
		`CREATE TABLE log.first PARTITION OF log.days FOR VALUES IN (1)`,
		`CREATE SEQUENCE counter`,
		`CREATE VIEW marks AS TABLE mark`,
		`CREATE TYPE state AS ENUM ('new')`,
		`CREATE TYPE pair AS (a int, b int)`,
		`CREATE FUNCTION peek() RETURNS text SECURITY DEFINER RETURN pg_read_file('PG_VERSION')`,
	)
	single("gerbang", more...)
	check(t, os.WriteFile(filepath.Join(dir, passwordName), []byte("RELEASED\n"), 0o600))
	return dir
}

// wantOwner does to releasedDir's objects what a migration might.
func wantOwner(t *testing.T, url string) {
	t.Helper()
	wantMark(t, url)
	_, err := connect(t, url).Exec(t.Context(), `SELECT peek()`)
	wantError(t, err, "permission denied")
	execute(t, url, `BEGIN;
		INSERT INTO goose_db_version DEFAULT VALUES; INSERT INTO log.days (day) VALUES (1);
		ALTER TABLE mark ADD more int; ALTER TYPE state ADD VALUE 'old';
		DROP TABLE log.first; DROP SEQUENCE counter; DROP VIEW marks; DROP TYPE pair; DROP FUNCTION peek;
		CREATE TABLE log.next (); CREATE TABLE next (); CREATE SCHEMA next;
		ROLLBACK`)
}

func TestAClusterWhoseRoleIsASuperuserIsMendedAsItStarts(t *testing.T) {
	t.Parallel()
	dir := releasedDir(t)
	for range 2 {
		server := startIn(t, dir)
		if !strings.HasPrefix(server.URL(), "postgres://gerbang:RELEASED@") {
			t.Errorf("the URL has changed to %s", server.URL())
		}
		wantNoFiles(t, server.URL())
		wantOwner(t, server.URL())
		check(t, server.Stop())
	}
}

func TestARestoredClusterHasNoSuperuserForGerbangEither(t *testing.T) {
	t.Parallel()
	source := releasedDir(t,
		`CREATE ROLE bank`, `ALTER TABLE goose_db_version OWNER TO bank`,
		`CREATE ROLE stranger`, `CREATE TABLE theirs ()`, `ALTER TABLE theirs OWNER TO stranger`,
	)
	// A stopped cluster's files are a base backup too.
	sourceCluster := filepath.Join(source, clusterName)
	base := exec.Command(tooltest.Path(t, "tar"), "-C", sourceCluster, "-cf", "-", ".")
	files := must(base.StdoutPipe())
	check(t, base.Start())
	noLog := func(string, io.Writer) error { return fs.ErrNotExist }

	dir := t.TempDir()
	from := Copy{Base: files, Database: "gerbang", Log: noLog}
	_, err := Restore(
		t.Context(),
		Options{Dir: dir, Disposable: true},
		from,
		false,
		func(staged Restored) error {
			wantNoFiles(t, staged.URL)
			return nil
		},
	)
	check(t, err)
	check(t, base.Wait())

	server := startIn(t, dir)
	wantNoFiles(t, server.URL())
	wantOwner(t, server.URL())
	wantAnswer(
		t,
		server.URL(),
		`SELECT has_table_privilege('bank', 'goose_db_version', 'insert')::text`,
		"true",
	)
	ownerQuery := `SELECT tableowner FROM pg_tables WHERE tablename = 'theirs'`
	wantAnswer(t, server.URL(), ownerQuery, "stranger")

	config := must(pgx.ParseConfig(server.URL()))
	config.User = "gerbang"
	config.Password = "RELEASED"
	_, err = pgx.ConnectConfig(t.Context(), config)
	wantError(t, err, "pg_hba.conf")
}

func TestTheBackupRoleCopiesTheClusterAndNothingElse(t *testing.T) {
	t.Parallel()
	dir := usedDir(t)
	server := startIn(t, dir)
	leaveMark(t, server.URL())
	if found, _ := RunningBackupURL(dir); found != server.BackupURL() {
		t.Errorf("RunningBackupURL = %q, want %q", found, server.BackupURL())
	}
	replication, err := pgconn.Connect(t.Context(), server.BackupURL()+"&replication=true")
	check(t, err)
	defer replication.Close(t.Context())

	execute(t, server.URL(), `ALTER DATABASE gerbang SET search_path = public, pg_catalog;
		CREATE FUNCTION public.current_database() RETURNS name RETURN 'the owner''s function'`)
	wantAnswer(t, server.BackupURL(), `SELECT current_database()`, "gerbang")
	for _, statement := range []string{`TABLE public.mark`, `SELECT pg_read_file('PG_VERSION')`} {
		_, err := connect(t, server.BackupURL()).Exec(t.Context(), statement)
		wantError(t, err, "permission denied")
	}
}

func TestTheSuperuserIsLetInOnlyForTheRunThatAsks(t *testing.T) {
	t.Parallel()
	dir := usedDir(t)
	server := must(Start(t.Context(), Options{Dir: dir, Disposable: true, Superuser: true}))
	wantAnswer(t, server.SuperuserURL(database), "SHOW is_superuser", "on")
	check(t, server.Stop())
	wantNoFiles(t, startIn(t, dir).URL())
}
