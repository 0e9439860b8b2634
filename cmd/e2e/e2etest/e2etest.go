// Package e2etest runs gerbang as a process, and drives it with a browser.
// The packages beside it hold the end-to-end tests, one for each subject.
package e2etest

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/gerbang-snap/gerbang/cmd/cli"
	"github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// The exit codes of a command that has not succeeded.
const (
	ExitFailed  = 1
	ExitMisused = 2
)

// RunTests is a package's TestMain. It puts the test binary on PATH as gerbang,
// and under the name of each of the other programs.
func RunTests(m *testing.M, others map[string]func()) {
	programs := map[string]func(){
		"gerbang": func() { cli.Main(cli.Host{}) },
	}
	maps.Copy(programs, others)
	if programs[filepath.Base(os.Args[0])] == nil {
		unsetSettings()
	}
	testscript.Main(providertest.Suite{M: m}, programs)
}

// unsetSettings keeps a developer's own settings from aiming a test at their database.
func unsetSettings() {
	for _, setting := range os.Environ() {
		name, _, _ := strings.Cut(setting, "=")
		if strings.HasPrefix(name, "GERBANG_") || name == "DATABASE_URL" {
			_ = os.Unsetenv(name)
		}
	}
}
