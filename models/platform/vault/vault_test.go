package vault_test

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestMain(m *testing.M) { Main(m) }

// fixture is a vault on a new database, whose master key is in a file.
type fixture struct {
	*vault.Vault
	t      *testing.T
	db     *store.DB
	source vault.Source
}

func newFixture(t *testing.T) fixture {
	t.Helper()
	db, err := store.Open(t.Context(), EmptyDatabase(t), time.Now, slog.Default())
	Must(t, err)
	t.Cleanup(db.Close)
	Must(t, db.Migrate(t.Context()))
	source := vault.Source{File: filepath.Join(t.TempDir(), "master.key")}
	v, err := vault.Open(t.Context(), db, source)
	Must(t, err)
	Must(t, v.MakeSigningKeys(t.Context()))
	Must(t, v.FollowSigningKeys(t.Context()))
	audit.Open(db)
	return fixture{Vault: v, t: t, db: db, source: source}
}

// put stores the secret named a, which get returns.
func (f fixture) put(value string) {
	f.t.Helper()
	Must(f.t, f.db.Write(f.t.Context(), func(tx *store.Tx) error {
		return f.Put(tx, "a", keys.SecretText(value))
	}))
}

func (f fixture) get() string {
	f.t.Helper()
	value, err := f.Get(f.db.Session(f.t.Context()), "a")
	Must(f.t, err)
	return value.RevealText()
}

func (f fixture) exec(statement string) {
	f.t.Helper()
	Must(f.t, f.db.Session(f.t.Context()).Exec(statement).Error)
}

func (f fixture) rotate() (int, error) {
	rotation := vault.Rotation{Operator: "ani", Progress: func(_, _ int64) {}}
	return f.Rotate(f.t.Context(), rotation)
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if !strings.Contains(fmt.Sprint(err), text) {
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}

func TestPutReplacesASecretAndEnsureKeepsIt(t *testing.T) {
	f := newFixture(t)
	f.put("first")
	f.put("second")
	Must(t, f.Ensure(t.Context(), "a", keys.SecretText("third")))
	Equal(t, "the secret", f.get(), "second")

	Must(t, f.db.Write(t.Context(), func(tx *store.Tx) error { return f.Delete(tx, "a") }))
	_, err := f.Get(f.db.Session(t.Context()), "a")
	Equal(t, "missing once deleted", errors.Is(err, vault.ErrMissing), true)
}

func TestASecretDoesNotOpenUnderAnotherName(t *testing.T) {
	f := newFixture(t)
	f.put("value")
	f.exec(`insert into secrets (name, version, ciphertext)
		select 'b', version, ciphertext from secrets where name = 'a'`)
	_, err := f.Get(f.db.Session(t.Context()), "b")
	wantError(t, err, "opening secret b")
	Equal(t, "taken for missing", errors.Is(err, vault.ErrMissing), false)
	Equal(t, "the original", f.get(), "value")
}

func TestOnlyTheDatabasesOwnMasterKeyOpensIt(t *testing.T) {
	f := newFixture(t)
	_, err := vault.Open(t.Context(), f.db, vault.Source{Value: keys.NewKeyring().File()})
	wantError(t, err, "is not this database's master key")

	missing := filepath.Join(t.TempDir(), "missing.key")
	_, err = vault.Open(t.Context(), f.db, vault.Source{File: missing})
	wantError(t, err, "there is no master key at")
	_, err = os.Stat(missing)
	Equal(t, "the file is still missing", errors.Is(err, os.ErrNotExist), true)
}

func TestARotationMovesEverySecretToTheNewVersion(t *testing.T) {
	f := newFixture(t)
	f.put("value")
	old := vault.Source{Value: f.Keyring().File()}
	version, err := f.rotate()
	Must(t, err)
	Equal(t, "the new version", version, 2)
	versions, err := f.Versions(t.Context())
	Must(t, err)
	Equal(t, "secrets under version 1", versions[0].Secrets, 0)

	_, err = vault.OpenExisting(t.Context(), f.db, old)
	wantError(t, err, "lacks master key version 2")
	f.Vault, err = vault.OpenExisting(t.Context(), f.db, f.source)
	Must(t, err)
	Equal(t, "the secret after a restart", f.get(), "value")
}

func TestARotationWaitsForEveryNodeAndThenResumes(t *testing.T) {
	f := newFixture(t)
	f.exec(`insert into nodes values ('slow', 1, now() + interval '1 hour', 0)`)
	_, err := f.rotate()
	wantError(t, err, "these nodes lack it: slow")
	f.put("value")
	versions, err := f.Versions(t.Context())
	Must(t, err)
	Equal(t, "secrets under version 2", versions[1].Secrets, 0)

	f.exec(`update nodes set holds = 2`)
	version, err := f.rotate()
	Must(t, err)
	Equal(t, "the version that it resumes", version, 2)
}

func TestAVersionIsDroppedOnlyOnceNothingNeedsIt(t *testing.T) {
	f := newFixture(t)
	f.put("value")
	earlier := time.Now().Add(-time.Hour)
	later := time.Now().Add(time.Hour)
	wantError(t, f.Drop(t.Context(), "ani", 7, later), "has no master key version 7")
	wantError(t, f.Drop(t.Context(), "ani", 1, later), "version 1 is still in use")
	_, err := f.rotate()
	Must(t, err)
	wantError(t, f.Drop(t.Context(), "ani", 1, earlier), "needs version 1")
	Must(t, f.Drop(t.Context(), "ani", 1, later))

	f.Vault, err = vault.OpenExisting(t.Context(), f.db, f.source)
	Must(t, err)
	Equal(t, "versions in the file", fmt.Sprint(f.Keyring().Versions()), "[2]")
	Equal(t, "the secret", f.get(), "value")
}
