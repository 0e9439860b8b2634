// Package tooltest gives tests the real programs that partners use, such as gpg
// and openssl.
//
// A test that lacks one skips, so t must be that of the test or subtest that is
// running. A fixture that a subtest shares with its parent has a method In for that.
package tooltest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

type tool struct {
	debian, macOS string   // what to ask apt-get and brew for
	lighter       []string // tried before the program's own name
	otherNames    []string // tried after the program's own
}

var tools = map[string]tool{
	"gpg":     {debian: "gnupg", macOS: "gnupg"},
	"gpgconf": {debian: "gnupg", macOS: "gnupg"},
	"openssl": {debian: "openssl", macOS: "openssl"},
	"clamd": {
		debian:     "clamav-daemon",
		macOS:      "clamav",
		otherNames: []string{"/usr/sbin/clamd"},
	},
	"7z":    {debian: "p7zip-full", macOS: "p7zip", otherNames: []string{"7zz"}},
	"git":   {debian: "git", macOS: "git"},
	"curl":  {debian: "curl", macOS: "curl"},
	"nginx": {debian: "nginx-light", macOS: "nginx", otherNames: []string{"/usr/sbin/nginx"}},
	"pgbouncer": {
		debian:     "pgbouncer",
		macOS:      "pgbouncer",
		otherNames: []string{"/usr/sbin/pgbouncer"},
	},
	"rsyslogd": {
		debian:     "rsyslog rsyslog-gnutls",
		macOS:      "rsyslog",
		otherNames: []string{"/usr/sbin/rsyslogd"},
	},
	"promtool":  {debian: "prometheus", macOS: "prometheus"},
	"initdb":    {debian: "postgresql", macOS: "postgresql", otherNames: debianInitdbs()},
	"php":       {debian: "php-cli", macOS: "php"},
	"java":      {debian: "default-jdk-headless", macOS: "openjdk"},
	"pdftotext": {debian: "poppler-utils", macOS: "poppler"},
	"node":      {debian: "nodejs", macOS: "node"},
	"npm":       {debian: "npm", macOS: "node"},
	"soffice": {
		debian:     "libreoffice-calc-nogui",
		macOS:      "--cask libreoffice",
		otherNames: []string{"/Applications/LibreOffice.app/Contents/MacOS/soffice"},
	},
	// The headless shell is Chromium without its toolbars, which cost as much
	// to draw as the pages do.
	"chromium": {
		debian:  "chromium-headless-shell",
		macOS:   "--cask google-chrome",
		lighter: []string{"chromium-headless-shell"},
		otherNames: []string{
			"chromium-browser",
			"google-chrome",
			"/Applications/Chromium.app/Contents/MacOS/Chromium",
			"/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
		},
	},
}

func debianInitdbs() []string {
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb") // the pattern is well formed
	return found
}

// Need skips the test, saying what to install, unless every program is present.
// When CI is set in the environment it fails the test instead, so that a green
// build has skipped nothing.
func Need(t testing.TB, programs ...string) {
	t.Helper()
	for _, program := range programs {
		Path(t, program)
	}
}

// Path returns where program is installed. If it is not, Path ends the test as
// [Need] does.
func Path(t testing.TB, program string) string {
	t.Helper()
	if filepath.IsAbs(program) { // it has been found already
		return program
	}
	recordNeed(t, program)
	names := slices.Concat(tools[program].lighter, []string{program}, tools[program].otherNames)
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil && !isHidden(name) {
			return path
		}
	}
	Lack(t, howToInstall(program))
	return ""
}

// PostgreSQL returns the directory of an installed PostgreSQL's programs, or
// ends the test as [Need] does. The build that Gerbang fetches has no pg_dump,
// pg_basebackup, psql or pgbench.
func PostgreSQL(t testing.TB) string {
	t.Helper()
	initdb, err := filepath.EvalSymlinks(Path(t, "initdb"))
	if err != nil {
		t.Fatal(err)
	}
	return filepath.Dir(initdb)
}

// Run runs a program in dir, and returns what it printed. It fails the test
// unless the program succeeds.
func Run(t testing.TB, dir, program string, args ...string) string {
	t.Helper()
	var diagnostics strings.Builder
	cmd := exec.Command(Path(t, program), args...)
	cmd.Dir = dir
	cmd.Stderr = &diagnostics
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s%s", program, strings.Join(args, " "), err, output, &diagnostics)
	}
	return string(output)
}

// Lack ends a test that cannot run here, as [Need] does. The advice says what
// to install.
func Lack(t testing.TB, advice string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatal(advice)
	}
	t.Skip(advice)
}

func howToInstall(program string) string {
	tool, known := tools[program]
	if !known {
		return fmt.Sprintf("this test needs %s on the PATH", program)
	}
	return fmt.Sprintf(
		"this test needs %s: `sudo apt-get install %s` on Debian, `brew install %s` on macOS",
		program,
		tool.debian,
		tool.macOS,
	)
}
