package operations_test

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/keys"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestOneCommandReadsPlainAndEncryptedArchivesWithNoDatabase(t *testing.T) {
	dir := t.TempDir()
	keyring := keys.NewKeyring()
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
	e2etest.ExpectRun(t, 0, `{"id":9}`, "archive", "read", plain)

	key, err := keyring.BackupKey(1)
	Must(t, err)
	var file bytes.Buffer
	encrypted, err := key.Encrypt(&file, []byte(`{"kind":"requests"}`))
	Must(t, err)
	_, err = encrypted.Write(compress(`{"id":10}`))
	Must(t, err)
	Must(t, encrypted.Close())
	Must(
		t,
		os.WriteFile(
			filepath.Join(dir, "requests-2026-01-31-10.jsonl.gz.age"),
			file.Bytes(),
			0o600,
		),
	)
	keyFile := filepath.Join(dir, "master.key")
	Must(t, os.WriteFile(keyFile, keyring.File().Reveal(), 0o600))

	e2etest.ExpectRun(
		t,
		0,
		"{\"id\":9}\n{\"id\":10}\n",
		"archive",
		"read",
		"--master-key-file", keyFile,
		dir,
	)
	e2etest.ExpectRun(t, e2etest.ExitFailed, "there is no master key at", "archive", "read", dir)
	e2etest.ExpectRun(t, e2etest.ExitFailed, "has no archive", "archive", "read", t.TempDir())
}
