package instance_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// withOwnKey returns a World whose master key is in a file of its own, and what that holds.
func withOwnKey(t *testing.T, more func(*instance.Config, []byte)) (w *World, first []byte) {
	t.Helper()
	w = New(t, func(config *instance.Config) {
		var err error
		first, err = os.ReadFile(config.MasterKeyFile)
		Must(t, err)
		config.MasterKeyFile = filepath.Join(t.TempDir(), "master.key")
		Must(t, os.WriteFile(config.MasterKeyFile, first, 0o600))
		more(config, first)
	})
	for Value[int](w, `select count(*) from nodes`) == 0 {
		time.Sleep(10 * time.Millisecond)
	}
	return w, first
}

func rotate(
	ctx context.Context,
	config instance.Config,
	timeout time.Duration,
	progress func(done, total int64),
) error {
	return instance.WithVault(ctx, config, func(secrets *vault.Vault) error {
		_, err := secrets.Rotate(
			ctx,
			vault.Rotation{Operator: "test", Timeout: timeout, Progress: progress},
		)
		return err
	})
}

func quietly(_, _ int64) {}

func says(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error that says %q", err, text)
	}
}

func versions(w *World) string {
	return Value[string](w, `select string_agg(distinct version::text, ' ') from secrets`)
}

func TestARotationThatIsCutShortResumesAndNoNeededVersionIsDropped(t *testing.T) {
	w, first := withOwnKey(t, func(*instance.Config, []byte) {})
	keyring, err := keys.ParseKeyring(first)
	Must(t, err)
	var rows []string
	for n := range 1200 {
		sealed, err := keyring.Encrypt(1, keys.RandomKey(), fmt.Sprint("test/", n))
		Must(t, err)
		rows = append(rows, fmt.Sprintf(`('test/%d', 1, '\x%x')`, n, sealed))
	}
	w.SQL(`insert into secrets values ` + strings.Join(rows, ", "))
	drop := func(version int, oldestBackup time.Time) error {
		return instance.WithVault(t.Context(), w.Config, func(secrets *vault.Vault) error {
			return secrets.Drop(t.Context(), "test", version, oldestBackup)
		})
	}
	later := Start.Add(time.Hour)

	ctx, crash := context.WithCancel(t.Context())
	says(t, rotate(ctx, w.Config, time.Minute, func(done, _ int64) {
		if done > 0 {
			crash()
		}
	}), "canceled")
	Equal(t, "halfway", versions(w), "1 2")
	Must(t, w.Verify())
	says(t, drop(1, later), "still in use")

	Must(t, rotate(t.Context(), w.Config, time.Minute, quietly))
	Equal(t, "resumed, with no third version", versions(w), "2")
	says(t, drop(2, later), "still in use")
	says(
		t,
		drop(1, Start.Add(-time.Hour)),
		"a backup from before 2026-03-10 10:00 WIB needs version 1",
	)
	Must(t, drop(1, later))
	file, err := os.ReadFile(w.Config.MasterKeyFile)
	Must(t, err)
	Equal(t, "the file has version 1", strings.Contains(string(file), "\n1:"), false)
	Equal(t, "the file has version 2", strings.Contains(string(file), "\n2:"), true)
	Must(t, w.Verify())
	_, _, err = w.Onboarding.Open(t.Context(), w.Alfa.PIC.Actor, 1)
	Must(t, err)

	stale := w.Config
	stale.MasterKey = keys.NewSecret(first)
	refusesToOpen(t, stale, "GERBANG_MASTER_KEY lacks master key version 2")
}

func TestNothingIsEncryptedUnderAVersionThatANodeLacks(t *testing.T) {
	w, _ := withOwnKey(t, func(config *instance.Config, first []byte) {
		config.MasterKey = keys.NewSecret(first)
	})
	says(t, rotate(t.Context(), w.Config, 0, quietly), "add the line `2:KEY`")
	fromFile := w.Config
	fromFile.MasterKey = keys.Secret{}
	says(t, rotate(t.Context(), fromFile, 0, quietly), "these nodes lack it")
	w.NewPartner("PT Baru Contoh", 0, nil)
	Equal(t, "versions in use", versions(w), "1")
}

func TestTheMasterKeyCanComeFromACommand(t *testing.T) {
	w, first := withOwnKey(t, func(config *instance.Config, _ []byte) {
		config.MasterKeyCommand = "cat '" + config.MasterKeyFile + "'"
		config.MasterKeyFile = ""
	})
	keyring, err := keys.ParseKeyring(first)
	Must(t, err)
	Must(
		t,
		os.WriteFile(
			strings.Split(w.Config.MasterKeyCommand, "'")[1],
			keyring.WithNewVersion(7).File().Reveal(),
			0o600,
		),
	)
	Must(t, rotate(t.Context(), w.Config, time.Minute, quietly))
	w.NewPartner("PT Baru Contoh", 0, nil)
	Equal(t, "versions in use", versions(w), "7")

	config := w.Config
	config.MasterKeyCommand = "echo access denied >&2; exit 3"
	refusesToOpen(t, config, "the master key command failed (exit status 3): access denied")
}
