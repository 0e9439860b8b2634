package e2etest

import (
	"bytes"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

// Process is a running gerbang.
type Process struct {
	*exec.Cmd
	*transcript
	t      *testing.T
	Exited chan struct{}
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

// Printed returns all that has been printed so far.
func (s *transcript) Printed() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.output.String()
}

// Launch starts gerbang, and stops it when the test ends.
func Launch(t *testing.T, args ...string) *Process {
	t.Helper()
	return LaunchProgram(t, "gerbang", args...)
}

// LaunchProgram is Launch for another build of gerbang.
func LaunchProgram(t *testing.T, program string, args ...string) *Process {
	t.Helper()
	p := &Process{
		Cmd:        exec.Command(program, args...),
		transcript: new(transcript),
		t:          t,
		Exited:     make(chan struct{}),
	}
	p.Stdout = p
	p.Stderr = p
	p.Dir = t.TempDir() // where the default --data is
	Must(t, p.Start())
	go func() {
		_ = p.Wait()
		close(p.Exited)
	}()
	t.Cleanup(func() {
		p.Signal(syscall.SIGTERM)
		if t.Failed() || regexp.MustCompile(`DATA RACE|panic`).MatchString(p.Printed()) {
			t.Errorf("gerbang %v printed:\n%s", args, p.Printed())
		}
	})
	return p
}

// Signal sends a signal, and returns the exit code.
func (p *Process) Signal(signal os.Signal) int {
	_ = p.Process.Signal(signal) // it may have exited
	<-p.Exited
	return p.ProcessState.ExitCode()
}

// Await returns the first group of pattern, once the process has printed it.
func (p *Process) Await(pattern string) (found string) {
	p.t.Helper()
	p.Until(pattern, func() bool {
		match := regexp.MustCompile(pattern).FindStringSubmatch(p.Printed())
		if match != nil {
			found = match[1]
		}
		return match != nil
	})
	return found
}

// Until waits for something to happen, while the process runs.
func (p *Process) Until(what string, happened func() bool) {
	p.t.Helper()
	for timeout := time.After(3 * time.Minute); !happened(); {
		select {
		case <-p.Exited:
			p.t.Fatalf("gerbang exited before %s", what)
		case <-timeout:
			p.t.Fatalf("still waiting for %s", what)
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// Gerbang runs a command to its end.
func Gerbang(t *testing.T, args ...string) (output string, code int) {
	t.Helper()
	p := Launch(t, args...)
	<-p.Exited
	return p.Printed(), p.ProcessState.ExitCode()
}

// ReadFile returns a file's content.
func ReadFile(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	Must(t, err)
	return content
}

// StatusOf returns the HTTP status of a GET.
func StatusOf(t *testing.T, url string) int {
	t.Helper()
	response, err := http.Get(url)
	Must(t, err)
	Must(t, response.Body.Close())
	return response.StatusCode
}

// NodeDir holds the SDKs' scripts. The path is from a package under cmd/e2e.
const NodeDir = "../../gerbang/testdata/node"

// NeedNodePackages skips the test unless the SDKs are installed.
func NeedNodePackages(t *testing.T) {
	t.Helper()
	if _, err := os.Stat(NodeDir + "/node_modules/newman"); err != nil {
		tooltest.Lack(
			t,
			"this test needs Node and four packages: "+
				"run `npm ci --prefix cmd/gerbang/testdata/node`",
		)
	}
}

// ExpectRun runs a command, and checks its exit code and a part of what it prints.
func ExpectRun(t *testing.T, wantCode int, says string, args ...string) string {
	t.Helper()
	output, code := Gerbang(t, args...)
	if code != wantCode || !strings.Contains(output, says) {
		t.Fatalf("gerbang %v exited %d, want %d and %q:\n%s", args, code, wantCode, says, output)
	}
	return output
}
