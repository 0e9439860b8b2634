package keys_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/gerbang-snap/gerbang/keys"
)

func backupOf(keyring keys.Keyring, version int, content []byte) []byte {
	var file bytes.Buffer
	writer := must(
		must(
			keys.ParseBackupKey(must(keyring.BackupKey(version)).String()),
		).Encrypt(&file, []byte("a label")),
	)
	must(writer.Write(content))
	must(0, writer.Close())
	return file.Bytes()
}

func TestABackupOpensWithItsVersionOfTheMasterKey(t *testing.T) {
	keyring := keys.NewKeyring()
	file := backupOf(keyring, 1, []byte("the books"))
	label, content, err := keyring.WithNewVersion(2).OpenBackup(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "the label", string(label), "a label")
	equal(t, "the content", string(must(io.ReadAll(content))), "the books")
	if got := must(keys.BackupLabel(bytes.NewReader(file))); string(got) != "a label" {
		t.Errorf("with no key, the label is %q", got)
	}
}

// Were the derivation to change, no backup that has been taken would open.
func TestABackupIsAPlainAgeFileUnderAnIdentityThatNeverChanges(t *testing.T) {
	keyring := must(keys.ParseKeyring([]byte("3:" + strings.Repeat("ab", 32))))
	identityText := "AGE-SECRET-KEY-1ZAX55QPS3SYR6RUETYV9M3GV6SZHAF02RSMUXTDLVP9D244JZVUQKTCV3V"
	identity := must(
		age.ParseX25519Identity(identityText),
	)
	if got := must(
		io.ReadAll(must(age.Decrypt(bytes.NewReader(backupOf(keyring, 3, []byte("the books"))), identity))),
	); string(
		got,
	) != "the books" {
		t.Errorf("age read %q", got)
	}
}

func TestABackupThatDoesNotOpenSaysWhy(t *testing.T) {
	const chunk = 64<<10 + 16
	keyring := keys.NewKeyring().WithNewVersion(2)
	file := backupOf(keyring, 2, make([]byte, 2*64<<10))
	flipped := slices.Clone(file)
	flipped[len(file)-100] ^= 1
	for name, c := range map[string]struct {
		keyring keys.Keyring
		file    []byte
		says    string
	}{
		"a dropped version":  {keyring.Without(2), file, "needs version 2"},
		"another key":        {keys.NewKeyring().WithNewVersion(2), file, "another master key"},
		"another file":       {keyring, []byte("PGDMP"), keys.ErrNotABackup.Error()},
		"a flipped bit":      {keyring, flipped, keys.ErrBackupDamaged.Error()},
		"cut within a chunk": {keyring, file[:len(file)-1], keys.ErrBackupDamaged.Error()},
		"cut between chunks": {keyring, file[:len(file)-chunk], keys.ErrBackupDamaged.Error()},
		"an edited label": {
			keyring,
			bytes.Replace(file, []byte("YSBsYWJlbA"), []byte("YiBsYWJlbA"), 1),
			keys.ErrBackupDamaged.Error(),
		},
	} {
		_, content, err := c.keyring.OpenBackup(bytes.NewReader(c.file))
		if err == nil {
			_, err = io.ReadAll(content)
		}
		equal(t, name+": is an unexpected EOF", errors.Is(err, io.ErrUnexpectedEOF), false)
		if err == nil || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s: got %v, want %q", name, err, c.says)
		}
	}
}
