//go:build unix

package localpg

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// ownerVariable makes the test binary own a server instead of running tests.
const ownerVariable = "LOCALPG_TEST_OWN"

var templateDir string

func TestMain(m *testing.M) {
	if dir := os.Getenv(ownerVariable); dir != "" {
		own(dir)
		return
	}
	var err error
	if templateDir, err = os.MkdirTemp("", "localpg-template-"); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(templateDir)
	m.Run()
}

// own behaves like the gerbang command: it serves until Ctrl-C, and still
// needs its database while it shuts down.
func own(dir string) {
	interrupted, interrupt := signal.NotifyContext(context.Background(), os.Interrupt)
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // ends if the tests die
		interrupt()
	}()
	server, err := Start(interrupted, Options{Dir: dir, Disposable: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(server.URL())
	<-interrupted.Done()
	if _, err := pgx.Connect(context.Background(), server.URL()); err != nil {
		log.Fatal(err)
	}
	if err := server.Stop(); err != nil {
		log.Fatal(err)
	}
}

// An owner is another process that runs a server.
type owner struct {
	*exec.Cmd
	output *bufio.Reader
}

func startOwner(t *testing.T, dir string) owner {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), must(os.Executable()))
	cmd.Env = append(os.Environ(), ownerVariable+"="+dir)
	cmd.Stderr = os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	must(cmd.StdinPipe())
	output := must(cmd.StdoutPipe())
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	return owner{cmd, bufio.NewReader(output)}
}

// awaitURL waits until the owner's server is ready.
func (o owner) awaitURL(t *testing.T) string {
	t.Helper()
	line, err := o.output.ReadString('\n')
	check(t, err)
	return strings.TrimSpace(line)
}

func (o owner) kill() {
	_ = o.Process.Kill()
	_ = o.Wait()
}

var makeTemplate = sync.OnceValue(func() error {
	server, err := Start(context.Background(), Options{Dir: templateDir, Disposable: true})
	if err != nil {
		return err
	}
	return server.Stop()
})

// usedDir returns a directory with a stopped cluster. Copying one is much
// quicker than initdb.
func usedDir(t *testing.T, names ...string) string {
	t.Helper()
	check(t, makeTemplate())
	dir := filepath.Join(t.TempDir(), filepath.Join(names...))
	check(t, os.MkdirAll(dir, 0o700))
	check(t, exec.Command("cp", "-Rp", templateDir+"/.", dir).Run())
	return dir
}

func startIn(t *testing.T, dir string) *Server {
	t.Helper()
	server, err := Start(t.Context(), Options{Dir: dir, Disposable: true})
	check(t, err)
	t.Cleanup(func() { _ = server.Stop() })
	return server
}

func connect(t *testing.T, url string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	check(t, err)
	t.Cleanup(func() { conn.Close(context.Background()) })
	return conn
}

func execute(t *testing.T, url, statement string) {
	t.Helper()
	_, err := connect(t, url).Exec(t.Context(), statement)
	check(t, err)
}

func wantAnswer(t *testing.T, url, query, want string) {
	t.Helper()
	var got string
	check(t, connect(t, url).QueryRow(t.Context(), query).Scan(&got))
	if got != want {
		t.Errorf("%s: got %q, want %q", query, got, want)
	}
}

func leaveMark(t *testing.T, url string) {
	t.Helper()
	execute(t, url, "CREATE TABLE mark AS SELECT 'kept' AS text")
}

func wantMark(t *testing.T, url string) {
	t.Helper()
	wantAnswer(t, url, "SELECT text FROM mark", "kept")
}

func wantError(t *testing.T, err error, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("got error %v, want one with %q", err, phrase)
		}
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if poll(ctx, func() (bool, error) { return holds(), nil }) != nil {
		t.Fatalf("gave up waiting until %s", what)
	}
}

// publicDir returns a temporary directory that every user may enter.
func publicDir(t *testing.T) string {
	t.Helper()
	dir := must(os.MkdirTemp("/tmp", "localpg-"))
	t.Cleanup(func() { os.RemoveAll(dir) })
	check(t, os.Chmod(dir, 0o755))
	return must(filepath.EvalSymlinks(dir))
}

func modeOf(path string) os.FileMode {
	return must(os.Stat(path)).Mode().Perm()
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
