package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/gerbang-snap/gerbang/keys"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// TestMain puts this program on PATH as gerbang.
func TestMain(m *testing.M) {
	// A developer's own settings must not aim a test at their database.
	if filepath.Base(os.Args[0]) != "gerbang" {
		for _, setting := range os.Environ() {
			if name := regexp.MustCompile(`^(GERBANG_\w+|DATABASE_URL)\b`).FindString(setting); name != "" {
				_ = os.Unsetenv(name)
			}
		}
	}
	testscript.Main(Suite{M: m}, map[string]func(){"gerbang": main})
}

func TestCommandLine(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/scripts",
		Setup: func(env *testscript.Env) error {
			home, _ := os.UserHomeDir()
			env.Vars = append(
				env.Vars,
				"EMPTY_DATABASE="+EmptyDatabase(t),
				"HOME="+home,
			) // whose cache may hold PostgreSQL
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				if exit, ok := errors.AsType[*exec.ExitError](
					ts.Exec(args[1], args[2:]...),
				); !ok ||
					strconv.Itoa(exit.ExitCode()) != args[0] {
					ts.Fatalf("got %v, want exit status %s", exit, args[0])
				}
			},
		},
	})
}

// process is a running gerbang.
type process struct {
	*exec.Cmd
	*transcript
	t      *testing.T
	exited chan struct{}
}

// transcript is what a process has printed.
type transcript struct {
	mu     sync.Mutex
	output bytes.Buffer
}

func (s *transcript) Write(text []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.output.Write(text)
}

func (s *transcript) printed() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.output.String()
}

func launch(t *testing.T, args ...string) *process {
	t.Helper()
	return launchProgram(t, "gerbang", args...)
}

func launchProgram(t *testing.T, program string, args ...string) *process {
	t.Helper()
	p := &process{
		Cmd:        exec.Command(program, args...),
		transcript: new(transcript),
		t:          t,
		exited:     make(chan struct{}),
	}
	p.Stdout, p.Stderr, p.Dir = p, p, t.TempDir() // where the default --data is
	Must(t, p.Start())
	go func() {
		_ = p.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.signal(syscall.SIGTERM)
		if t.Failed() || regexp.MustCompile(`DATA RACE|panic`).MatchString(p.printed()) {
			t.Errorf("gerbang %v printed:\n%s", args, p.printed())
		}
	})
	return p
}

// signal sends a signal, and returns the exit code.
func (p *process) signal(signal os.Signal) int {
	_ = p.Process.Signal(signal) // it may have exited
	<-p.exited
	return p.ProcessState.ExitCode()
}

// await returns the first group of pattern, once the process has printed it.
func (p *process) await(pattern string) (found string) {
	p.t.Helper()
	p.until(pattern, func() bool {
		match := regexp.MustCompile(pattern).FindStringSubmatch(p.printed())
		if match != nil {
			found = match[1]
		}
		return match != nil
	})
	return found
}

func (p *process) until(what string, happened func() bool) {
	p.t.Helper()
	for patience := time.After(3 * time.Minute); !happened(); {
		select {
		case <-p.exited:
			p.t.Fatalf("gerbang exited before %s", what)
		case <-patience:
			p.t.Fatalf("still waiting for %s", what)
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// gerbang runs a command to its end.
func gerbang(t *testing.T, args ...string) (output string, code int) {
	t.Helper()
	p := launch(t, args...)
	<-p.exited
	return p.printed(), p.ProcessState.ExitCode()
}

type demo struct {
	*process
	demoDetails
	dir string
}

// in returns the same demo for a subtest, which is then the one that fails or skips.
func (d demo) in(t *testing.T) demo {
	same := *d.process
	same.t = t
	d.process = &same
	return d
}

func startDemo(t *testing.T, dir string, flags ...string) demo {
	t.Helper()
	d := demo{
		process: launch(t, append([]string{"demo", "--data", dir, "--listen", "127.0.0.1:0"}, flags...)...),
		dir:     dir,
	}
	d.await(`(Passwords and API credentials)`)
	Must(t, json.Unmarshal(readFile(t, filepath.Join(dir, "demo.json")), &d.demoDetails))
	return d
}

// builtDemo is the directory of a demo that has been built and stopped. Building one is most of the time that a test takes.
var builtDemo struct {
	once sync.Once
	dir  string
}

// copyOfDemo returns a directory in which a demo starts at once.
func copyOfDemo(t *testing.T) string {
	t.Helper()
	builtDemo.once.Do(func() {
		builtDemo.dir = filepath.Join(Scratch(), "demo")
		Equal(t, "exit code", startDemo(t, builtDemo.dir).signal(os.Interrupt), 0)
	})
	dir := filepath.Join(t.TempDir(), "demo")
	Must(t, exec.Command("cp", "-a", builtDemo.dir, dir).Run())
	return dir
}

func (d demo) client(name string) snaptest.Client {
	d.t.Helper()
	listed := d.Clients[name]
	key, err := keys.ParsePrivateKey(keys.NewSecret(readFile(d.t, listed.PrivateKeyFile)))
	Must(d.t, err)
	return snaptest.Client{
		Client: sample.Client{ID: listed.ClientID, Secret: keys.SecretText(listed.ClientSecret), Key: key},
		URL:    d.BaseURL,
		Now:    time.Now,
	}
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	Must(t, err)
	return content
}

func statusOf(t *testing.T, url string) int {
	t.Helper()
	response, err := http.Get(url)
	Must(t, err)
	Must(t, response.Body.Close())
	return response.StatusCode
}

const nodeDir = "testdata/node"

func needNodePackages(t *testing.T) {
	t.Helper()
	if _, err := os.Stat(nodeDir + "/node_modules"); err != nil {
		tooltest.Lack(
			t,
			"this test needs Node and three packages: run `npm ci --prefix cmd/gerbang/"+nodeDir+"`",
		)
	}
}
