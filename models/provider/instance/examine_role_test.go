//go:build unix

package instance_test

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/pgtest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

// examinedRole returns doctor's check of the role.
func examinedRole(t *testing.T, config instance.Config) models.Check {
	t.Helper()
	checks := instance.Examine(t.Context(), config, false)
	for _, check := range checks {
		if check.Name == "role" {
			return check
		}
	}
	t.Fatalf("there is no check of the role among %v", checks)
	return models.Check{}
}

func TestDoctorFailsARoleThatCanReachTheServersFiles(t *testing.T) {
	t.Parallel()
	w := New(t)
	Equal(t, "the private PostgreSQL's", examinedRole(t, w.Config).Health, models.Healthy)

	_, place, _ := strings.Cut(w.Config.DatabaseURL, "@")
	for i, c := range []struct{ grant, named string }{
		{`alter role %s superuser`, "SUPERUSER"},
		{`create role %s_chief superuser role %[1]s`, "SUPERUSER"},
		{`alter role %s replication`, "REPLICATION"},
		{`grant pg_read_server_files to %s`, "pg_read_server_files"},
		{`grant pg_execute_server_program to %s`, "pg_execute_server_program"},
		{`grant execute on function pg_read_binary_file(text) to %s`, "EXECUTE on pg_read_binary_file"},
	} {
		role := fmt.Sprint("examined_", i)
		w.SQL(fmt.Sprintf(`create role %s login password 'secret' in role gerbang`, role))
		w.SQL(fmt.Sprintf(c.grant, role))
		config := w.Config
		config.DatabaseURL = "postgres://" + role + ":secret@" + place
		check := examinedRole(t, config)
		if check.Health != models.Failing ||
			!strings.HasSuffix(check.Found, "through "+c.named+".") {
			t.Errorf("%s: got %+v", c.grant, check)
		}
	}
}

// A pgtest server is as Docker's image makes one: gerbang is initdb's role, and
// loopback is trusted.
func TestComposeLeavesGerbangNoSuperuser(t *testing.T) {
	t.Parallel()
	compose, err := os.ReadFile("../../../docs/deploy/compose.yml")
	Must(t, err)
	command := regexp.MustCompile(`command: \["(.*)"\]`).FindSubmatch(compose)
	script := regexp.MustCompile(`"([^:"]+)/demote.sql:`).FindSubmatch(compose)
	if command == nil || script == nil {
		t.Fatal("compose.yml does not demote Gerbang's role")
	}
	server := pgtest.Start(t, "fsync = off")
	server.SQL(`alter role gerbang password 'kept'`)
	password := pgtest.Value[string](
		server,
		`select rolpassword from pg_authid where rolname = 'gerbang'`,
	)
	w := New(t)
	server.Load(w.Config.DatabaseURL)
	config := w.Config
	config.DatabaseURL = pgtest.URL(server)
	Equal(t, "at first", examinedRole(t, config).Health, models.Failing)

	for range 2 {
		demote := exec.Command("sh", "-c", string(command[1]))
		demote.Dir = "../../../docs/deploy/" + string(script[1])
		demote.Env = []string{
			"PATH=" + tooltest.PostgreSQL(t),
			"PGHOST=127.0.0.1",
			fmt.Sprint("PGPORT=", server.Port),
			"PGDATABASE=postgres",
		}
		if output, err := demote.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, output)
		}
	}
	Equal(t, "afterwards", examinedRole(t, config).Health, models.Healthy)
	demoted := New(t, func(c *instance.Config) { c.DatabaseURL = config.DatabaseURL })
	Equal(t, "a top-up", demoted.Topup(demoted.Alfa, Wallet, 10_000*models.Rupiah).Status,
		models.TopupSucceeded)
	Equal(t, "tables of others", Value[int](demoted, `select count(*) from pg_tables
		where schemaname in ('public', 'request_log') and tableowner <> 'gerbang'`), 0)

	admin, err := pgx.Connect(t.Context(), config.DatabaseURL+"&user=gerbang_superuser")
	Must(t, err)
	defer admin.Close(t.Context())
	var passwords string
	Must(
		t,
		admin.QueryRow(t.Context(), `select string_agg(rolname || ' ' || rolpassword, ', ')
			from pg_authid`).
			Scan(&passwords),
	)
	Equal(t, "who has a password", passwords, "gerbang "+password)
}
