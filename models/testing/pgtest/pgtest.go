//go:build unix

// Package pgtest runs PostgreSQL on loopback as an operator would, with
// standbys and PgBouncer, for tests of what one private server cannot show.
package pgtest

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

// Server is one PostgreSQL server. It trusts whoever connects, and holds
// nothing but a test's data.
type Server struct {
	Dir  string
	Port int

	t       testing.TB
	process *process // shared with the copies that In makes
}

type process struct{ running *exec.Cmd }

// In returns the same server for a subtest, which is then the one that fails or skips.
func (s *Server) In(t testing.TB) *Server {
	same := *s
	same.t = t
	return &same
}

// Start returns a new primary, with those lines in its postgresql.conf.
func Start(t testing.TB, settings ...string) *Server {
	t.Helper()
	s := At(t, filepath.Join(SharedDir(t), "data"))
	s.run(
		"initdb",
		"--no-sync",
		"--username=gerbang",
		"--auth=trust",
		"--encoding=UTF8",
		"--locale=C",
		s.Dir,
	)
	s.Configure(settings...)
	return s.Start()
}

// At returns a server for a data directory that something else has filled, or will.
func At(t testing.TB, dir string) *Server {
	t.Helper()
	s := &Server{Dir: dir, Port: FreePort(t), t: t, process: new(process)}
	t.Cleanup(s.Kill)
	return s
}

// Standby returns a new server that follows s.
func (s *Server) Standby(name string) *Server {
	s.t.Helper()
	standby := At(s.t, filepath.Join(SharedDir(s.t), "data"))
	s.run(
		"pg_basebackup",
		"--no-sync",
		"--checkpoint=fast",
		"--write-recovery-conf",
		"--pgdata",
		standby.Dir,
		"--dbname",
		URL(s)+"&application_name="+name,
	)
	return standby.Start()
}

// Configure adds lines to postgresql.conf.
func (s *Server) Configure(settings ...string) {
	s.t.Helper()
	file := filepath.Join(s.Dir, "postgresql.conf")
	was, err := os.ReadFile(file)
	must(s.t, err)
	must(s.t, os.WriteFile(file, fmt.Appendf(was, "\n%s\n", strings.Join(settings, "\n")), 0o600))
}

// Start runs the server, and waits until it answers.
func (s *Server) Start() *Server {
	s.t.Helper()
	s.process.running = command(
		s.t,
		s.program("postgres"),
		"-D", s.Dir,
		"-p", strconv.Itoa(s.Port),
		"-c", "listen_addresses=127.0.0.1",
		"-c", "unix_socket_directories=",
	)
	launch(s.t, s.process.running, URL(s))
	return s
}

// Kill ends the server without a checkpoint, as a crash would.
func (s *Server) Kill() {
	if running := s.process.running; running != nil {
		_ = running.Process.Signal(syscall.SIGQUIT) // unlike SIGKILL, it reaches every backend
		_ = running.Wait()
		s.process.running = nil
	}
}

// Load copies in the database at url.
func (s *Server) Load(url string) {
	s.t.Helper()
	dumper := exec.CommandContext(s.t.Context(), s.program("pg_dump"), "--no-owner", url)
	dump, err := dumper.Output()
	must(s.t, err)
	load := exec.CommandContext(
		s.t.Context(),
		s.program("psql"),
		"--quiet",
		"--set=ON_ERROR_STOP=1",
		URL(s),
	)
	load.Stdin = bytes.NewReader(dump)
	if output, err := load.CombinedOutput(); err != nil {
		s.t.Fatalf("%v: %s", err, output)
	}
}

// SQL runs statements, each on its own.
func (s *Server) SQL(statements ...string) {
	s.t.Helper()
	conn, err := pgx.Connect(s.t.Context(), URL(s))
	must(s.t, err)
	defer conn.Close(s.t.Context())
	for _, statement := range statements {
		_, err := conn.Exec(s.t.Context(), statement)
		must(s.t, err)
	}
}

// Value returns the one value that a query selects.
func Value[T any](s *Server, query string) (value T) {
	s.t.Helper()
	conn, err := pgx.Connect(s.t.Context(), URL(s))
	must(s.t, err)
	defer conn.Close(s.t.Context())
	must(s.t, conn.QueryRow(s.t.Context(), query).Scan(&value))
	return value
}

// Bouncer puts PgBouncer in front of s, in that pool mode, and returns its URL.
func (s *Server) Bouncer(mode string) string {
	s.t.Helper()
	dir := SharedDir(s.t)
	front := &Server{Port: FreePort(s.t)}
	config := fmt.Sprintf(
		"[databases]\n* = host=127.0.0.1 port=%d user=gerbang\n"+
			"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = %d\n"+
			"unix_socket_dir =\nauth_type = any\npool_mode = %s\ndefault_pool_size = 45\n",
		s.Port,
		front.Port,
		mode,
	)
	must(s.t, os.WriteFile(filepath.Join(dir, "pgbouncer.ini"), []byte(config), 0o644))
	bouncer := command(s.t, tooltest.Path(s.t, "pgbouncer"), filepath.Join(dir, "pgbouncer.ini"))
	launch(s.t, bouncer, URL(front))
	s.t.Cleanup(func() {
		_ = bouncer.Process.Kill()
		_ = bouncer.Wait()
	})
	return URL(front)
}

// URL names the database on all of servers.
func URL(servers ...*Server) string {
	var hosts []string
	for _, s := range servers {
		hosts = append(hosts, fmt.Sprint("127.0.0.1:", s.Port))
	}
	return "postgres://gerbang@" + strings.Join(hosts, ",") + "/postgres?sslmode=disable"
}

// FreePort returns a port on loopback that nothing had a moment ago.
func FreePort(t testing.TB) int {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}

// SharedDir is t.TempDir for the user that PostgreSQL runs as, who is not root.
func SharedDir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "gerbang-pg-")
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	HandOver(t, dir)
	return dir
}

// HandOver gives a file, or a directory and all in it, to that user.
func HandOver(t testing.TB, path string) {
	t.Helper()
	if as := account(t); as != nil {
		owner := fmt.Sprint(as.Uid, ":", as.Gid)
		must(t, exec.CommandContext(t.Context(), "chown", "-R", owner, path).Run())
	}
}

func account(t testing.TB) *syscall.Credential {
	if os.Geteuid() != 0 {
		return nil
	}
	nobody, err := user.Lookup("nobody")
	must(t, err)
	uid, _ := strconv.Atoi(nobody.Uid)
	gid, _ := strconv.Atoi(nobody.Gid)
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
}

func command(t testing.TB, program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir = "/"
	cmd.Env = []string{"LC_ALL=C", "PATH=" + os.Getenv("PATH")}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: account(t)}
	return cmd
}

func (s *Server) program(name string) string {
	return filepath.Join(tooltest.PostgreSQL(s.t), name)
}

func (s *Server) run(program string, args ...string) {
	s.t.Helper()
	if output, err := command(s.t, s.program(program), args...).CombinedOutput(); err != nil {
		s.t.Fatalf("%s: %v: %s", program, err, output)
	}
}

func launch(t testing.TB, cmd *exec.Cmd, url string) {
	t.Helper()
	log, err := os.CreateTemp(t.TempDir(), "")
	must(t, err)
	defer log.Close()
	cmd.Stderr = log
	must(t, cmd.Start())
	deadline := time.Now().Add(time.Minute)
	for {
		conn, err := pgx.Connect(context.Background(), url)
		if err == nil {
			_ = conn.Close(context.Background())
			return
		}
		if time.Now().After(deadline) {
			logged, _ := os.ReadFile(log.Name())
			t.Fatalf("%v\n%s", err, logged)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
