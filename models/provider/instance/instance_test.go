package instance_test

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func refusesToOpen(t *testing.T, config instance.Config, says string) {
	t.Helper()
	p, err := instance.Open(t.Context(), config)
	if err == nil {
		p.Close()
	}
	if err == nil || !strings.Contains(err.Error(), says) {
		t.Errorf("got %v, want an error that says %q", err, says)
	}
}

func TestNodesThatStartTogetherShareOneSchemaAndOneSetOfKeys(t *testing.T) {
	config := instance.Config{
		DatabaseURL:   EmptyDatabase(t),
		MasterKeyFile: filepath.Join(t.TempDir(), "new", "master.key"),
		PublicURL:     "https://snap.bank.example/",
	}
	nodes := make([]*instance.Instance, 3)
	errs := make([]error, 3)
	var starts sync.WaitGroup
	for i := range nodes {
		starts.Go(func() { nodes[i], errs[i] = instance.Open(t.Context(), config) })
	}
	starts.Wait()
	for i, node := range nodes {
		Must(t, errs[i])
		for _, kind := range models.ProviderKeyKinds {
			published, err := node.Access.Published(t.Context(), kind)
			Must(t, err)
			Equal(t, "keys", len(published), 1)
		}
		node.Close()
	}
	file, err := os.Stat(config.MasterKeyFile)
	Must(t, err)
	Equal(t, "mode", file.Mode(), 0o600)
}

func TestAWrongOrMissingMasterKeyIsRefusedAndNeverReplaced(t *testing.T) {
	config := New(t).Config
	config.MasterKeyFile = filepath.Join(t.TempDir(), "master.key")
	refusesToOpen(t, config, "there is no master key at")
	_, err := os.Stat(config.MasterKeyFile)
	Equal(t, "no file was made", os.IsNotExist(err), true)
	Must(t, os.WriteFile(config.MasterKeyFile, keys.NewKeyring().File().Reveal(), 0o600))
	refusesToOpen(t, config, "is not this database's master key")
}

func TestASecretMovedToAnotherRowDoesNotOpen(t *testing.T) {
	w := New(t)
	w.SQL(
		`update secrets set ciphertext = (select ciphertext from secrets
			where name = 'provider/seal') where name = 'provider/token'`,
	)
	refusesToOpen(t, w.Config, "opening secret provider/token")
}

func TestTheDatabaseHoldsNoSecretInTheClear(t *testing.T) {
	w := New(t)
	pic := w.Alfa.PIC
	change, err := w.Approvals.ProposeReset(
		t.Context(),
		w.As(models.Officer),
		w.Bravo.PIC.ID,
		"Lost.",
	)
	Must(t, w.Approve(t.Context(), change, err))
	link, err := w.Link(t.Context(), w.Bravo.PIC.Email)
	Must(t, err)
	session, err := w.Users.SignInUnproven(t.Context(), pic.Origin, pic.Email)
	Must(t, err)

	w.SQL(
		`create function everything() returns setof text
			language plpgsql as $$ declare name text; begin
		for name in select tablename from pg_tables where schemaname = 'public' loop
			return query execute format('select t::text from %I t', name);
		end loop; end $$`,
	)
	dump := Value[string](w, `select string_agg(line, ' ') from everything() line`)
	Equal(t, "the dump has the client id", strings.Contains(dump, w.Alfa.Live.ID), true)
	for name, secret := range map[string]keys.Secret{
		"client secret": w.Alfa.Live.Secret,
		"password":      pic.Password,
		"TOTP secret":   pic.TOTP,
		"link":          link,
		"session":       session,
		"a private key": keys.SecretText("PRIVATE KEY"),
	} {
		if strings.Contains(dump, secret.RevealText()) ||
			strings.Contains(dump, hex.EncodeToString(secret.Reveal())) {
			t.Errorf("the database holds the %s", name)
		}
	}
}

func TestABadConfigurationSaysWhatIsWrong(t *testing.T) {
	w := New(t)
	with := func(change func(*instance.Config)) instance.Config {
		config := w.Config
		change(&config)
		return config
	}
	refusesToOpen(
		t,
		with(func(c *instance.Config) { c.PublicURL = "snap.bank.example" }),
		"write it as https://",
	)
	refusesToOpen(
		t,
		with(func(c *instance.Config) { c.PublicURL = "https://bank.example/snap" }),
		"with no path",
	)
	refusesToOpen(
		t,
		with(func(c *instance.Config) { c.DatabaseURL = "postgres://u:hunter2@[" }),
		"the database URL cannot be read",
	)
	w.SQL(`insert into goose_db_version (version_id, is_applied) values (9999, true)`)
	refusesToOpen(t, w.Config, "run a newer Gerbang")
}
