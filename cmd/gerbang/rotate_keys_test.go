package main

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// expectRun runs a command, and checks its exit code and a part of what it prints.
func expectRun(t *testing.T, wantCode int, says string, args ...string) string {
	t.Helper()
	output, code := gerbang(t, args...)
	if code != wantCode || !strings.Contains(output, says) {
		t.Fatalf("gerbang %v exited %d, want %d and %q:\n%s", args, code, wantCode, says, output)
	}
	return output
}

func TestABackupFromBeforeARotationRestoresButItsKeysDoNotComeBack(t *testing.T) {
	t.Parallel()
	data, backups := filepath.Join(t.TempDir(), "data"), t.TempDir()
	serve := []string{"serve", "--data", data, "--listen", "127.0.0.1:0"}
	node := launch(t, serve...)
	node.await(`(Gerbang is serving)`)
	expectRun(t, 0, "", "backup", "take", "--data", data, "--backup-dir", backups)
	expectRun(t, 0, "The keys are at version 2", "rotate-keys", "--data", data)
	expectRun(t, 0, "The log is whole", "audit", "verify", "--data", data)
	Equal(t, "exit code", node.signal(os.Interrupt), 0)
	Equal(t, "errors in the node's log", strings.Count(node.printed(), `"ERROR"`), 0)

	expectRun(t, 0, "", "restore", "--data", data, "--backup-dir", backups, "--replace")
	expectRun(t, 0, "The log is whole", "audit", "verify", "--data", data)
	expectRun(t, failed, "run `gerbang rotate-keys`", serve...)
	expectRun(t, 0, "The keys are at version 2", "rotate-keys", "--data", data)
	launch(t, serve...).await(`(Gerbang is serving)`)
}

func TestTheRequestLogHasNoArchiveUnlessOneIsAskedFor(t *testing.T) {
	flags := settings{storage: storage{Data: "gerbang-data"}}
	Equal(t, "the archive's directory", flags.configFor("", terminal{}).ArchiveDir, "")
}

func TestOneCommandReadsPlainAndEncryptedArchivesWithNoDatabase(t *testing.T) {
	dir, keyring := t.TempDir(), keys.NewKeyring()
	compress := func(line string) []byte {
		var file bytes.Buffer
		compressed := gzip.NewWriter(&file)
		_, err := compressed.Write([]byte(line + "\n"))
		Must(t, err)
		Must(t, compressed.Close())
		return file.Bytes()
	}
	plain := filepath.Join(dir, "requests-2026-01-31-9.jsonl.gz")
	Must(t, os.WriteFile(plain, compress(`{"id":9}`), 0o600))
	expectRun(t, 0, `{"id":9}`, "archive", "read", plain)

	key, err := keyring.BackupKey(1)
	Must(t, err)
	var file bytes.Buffer
	encrypted, err := key.Encrypt(&file, []byte(`{"kind":"requests"}`))
	Must(t, err)
	_, err = encrypted.Write(compress(`{"id":10}`))
	Must(t, err)
	Must(t, encrypted.Close())
	Must(t, os.WriteFile(filepath.Join(dir, "requests-2026-01-31-10.jsonl.gz.age"), file.Bytes(), 0o600))
	keyFile := filepath.Join(dir, "master.key")
	Must(t, os.WriteFile(keyFile, keyring.File().Reveal(), 0o600))

	expectRun(t, 0, "{\"id\":9}\n{\"id\":10}\n", "archive", "read", "--master-key-file", keyFile, dir)
	expectRun(t, failed, "there is no master key at", "archive", "read", dir)
	expectRun(t, failed, "has no archive", "archive", "read", t.TempDir())
}
