package operations_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

func TestABackupFromBeforeARotationRestoresButItsKeysDoNotComeBack(t *testing.T) {
	t.Parallel()
	tooltest.PostgreSQL(t)
	data := filepath.Join(t.TempDir(), "data")
	backups := t.TempDir()
	serve := []string{"serve", "--data", data, "--listen", "127.0.0.1:0"}
	node := e2etest.Launch(t, serve...)
	node.Await(`(Gerbang is serving)`)
	e2etest.ExpectRun(t, 0, "", "backup", "take", "--data", data, "--backup-dir", backups)
	e2etest.ExpectRun(t, 0, "The keys are at version 2", "rotate-keys", "--data", data)
	e2etest.ExpectRun(t, 0, "The log is whole", "audit", "verify", "--data", data)
	Equal(t, "exit code", node.Signal(os.Interrupt), 0)
	Equal(t, "errors in the node's log", strings.Count(node.Printed(), `"ERROR"`), 0)

	e2etest.ExpectRun(t, 0, "", "restore", "--data", data, "--backup-dir", backups, "--replace")
	e2etest.ExpectRun(t, 0, "The log is whole", "audit", "verify", "--data", data)
	e2etest.ExpectRun(t, e2etest.ExitFailed, "run `gerbang rotate-keys`", serve...)
	e2etest.ExpectRun(t, 0, "The keys are at version 2", "rotate-keys", "--data", data)
	e2etest.Launch(t, serve...).Await(`(Gerbang is serving)`)
}
