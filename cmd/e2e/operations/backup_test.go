package operations_test

import (
	"path/filepath"
	"regexp"
	"syscall"
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

func TestServeBacksItselfUpAndTheMasterKeyAloneBringsItBackElsewhere(t *testing.T) {
	tooltest.PostgreSQL(t)
	t.Parallel()
	data := t.TempDir()
	backups := t.TempDir()
	elsewhere := t.TempDir()
	run := func(want int, says string, args ...string) {
		t.Helper()
		output, code := e2etest.Gerbang(
			t,
			append(args, "--master-key-file", filepath.Join(data, "master.key"))...)
		if code != want || !regexp.MustCompile(says).MatchString(output) {
			t.Fatalf("gerbang %v exited %d, and printed:\n%s", args, code, output)
		}
	}
	serve := e2etest.Launch(
		t,
		"serve",
		"--data", data,
		"--backup-dir", backups,
		"--listen", "127.0.0.1:0",
	)
	serve.Until("a backup is tested", func() bool {
		marks, _ := filepath.Glob(filepath.Join(backups, "*.tested"))
		return len(marks) > 0
	})
	run(
		0,
		`(?s)Took .*\.base\.age.* restores: its \d+ audit events verify`,
		"backup",
		"--data", data,
		"--backup-dir", backups,
	)
	run(0, `(gerbang-\S+ +\w+ly .* WIB\n){2}`, "backup", "list", "--backup-dir", backups)
	run(
		1,
		"another Gerbang is using",
		"restore",
		"--data", data,
		"--backup-dir", backups,
		"--replace",
	)
	run(
		0,
		"Give this link",
		"recover",
		"--data", data,
		"--email", "adi@bank.example",
		"--reason", "After the backups",
		"--new-name", "Adi",
		"--new-role", "admin",
	)
	Equal(t, "serve's exit code", serve.Signal(syscall.SIGTERM), 0)

	run(1, "add --replace", "restore", "--data", data, "--backup-dir", backups)
	run(0, "Restored from gerbang-", "restore", "--data", elsewhere, "--backup-dir", backups)
	// The last checkpoint was signed as serve stopped, so only the whole of the log holds it.
	run(
		0,
		"Checkpoints that it holds",
		"audit",
		"verify",
		"--data", elsewhere,
		"--checkpoint", filepath.Join(data, "checkpoints"),
	)
}
