package backup_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestADumpComesBackIntoAnEmptyDatabaseOnlyAndOnlyIfItIsWhole(t *testing.T) {
	t.Parallel()
	w := New(t)
	w.Topup(w.Alfa, Wallet, 50_000*models.Rupiah)
	config := planned(t, w)
	var file backup.File
	Must(t, instance.WithBackups(t.Context(), config, func(backups *backup.Backups) error {
		_, err := backups.Take(t.Context(), operator, func(taken backup.File) {
			file = taken
			Equal(
				t,
				"its turn holds up vacuum",
				Value[bool](
					w,
					`select backend_xmin is not null from pg_locks join pg_stat_activity using (pid)
				where locktype = 'advisory' and objid = x'616e6780'::int and datname = current_database()`,
				),
				false,
			)
		})
		return err
	}))
	w.Topup(w.Alfa, Wallet, 60_000*models.Rupiah)

	target := config
	target.DatabaseURL = EmptyDatabase(t)
	restore := func(config instance.Config, name, url string) error {
		restored, err := instance.Restore(
			t.Context(),
			config,
			backup.RestoreRequest{Name: name, DatabaseURL: url},
			operator,
		)
		Must(t, restored.Unfinished)
		return err
	}
	says(t, restore(config, "", w.Config.DatabaseURL), "has tables")

	whole, other := read(t, file.Path), filepath.Join(t.TempDir(), "copy.age")
	Must(t, os.WriteFile(other, whole[:len(whole)-20], 0o600))
	says(t, restore(config, other, target.DatabaseURL), "damaged or cut short")
	Must(t, os.WriteFile(other, []byte("PGDMP"), 0o600))
	says(t, restore(config, other, target.DatabaseURL), "not one of Gerbang's backups")
	stranger := config
	stranger.MasterKey = keys.NewKeyring().File()
	says(t, restore(stranger, "", target.DatabaseURL), "another master key")
	pointInTime := backup.RestoreRequest{At: time.Now(), Data: t.TempDir()}
	_, err := instance.Restore(t.Context(), config, pointInTime, operator)
	says(t, err, "a dump holds one moment only")

	Must(t, restore(config, "", target.DatabaseURL))
	Equal(t, "top-ups", valueIn[int](t, target.DatabaseURL, `select count(*) from topups`), 1)
	Equal(
		t,
		"who restored",
		valueIn[string](
			t,
			target.DatabaseURL,
			`select actor_name from audit_events where action = 'backup_restored'`,
		),
		"sari",
	)
	_, err = instance.VerifyAudit(t.Context(), target, nil, func(_, _ int64) {})
	Must(t, err)
}

func TestAVersionOfTheMasterKeyIsKeptWhileABackupNeedsIt(t *testing.T) {
	t.Parallel()
	w := New(t, func(config *instance.Config) {
		own := filepath.Join(t.TempDir(), "master.key")
		Must(t, os.WriteFile(own, read(t, config.MasterKeyFile), 0o600))
		config.MasterKeyFile = own
	})
	config := planned(t, w)
	config.Backups.Scratch = os.DevNull // testing it is beside the point
	says(t, take(t, config), "failed its test")

	w.Clock.Advance(time.Hour)
	_, err := w.Vault.Rotate(
		t.Context(),
		vault.Rotation{Timeout: time.Minute, Progress: func(_, _ int64) {}},
	)
	Must(t, err)
	key, err := w.Vault.BackupKey()
	Must(t, err)
	Equal(t, "the version of new backups", key.Version, 2)
	says(t, w.Vault.Drop(t.Context(), "sari", 1, w.Clock.Now().Add(time.Hour)), "is still kept")
}

func TestEachDayGetsOneTestedBackupAmongAllNodesAndOnlyThenAreOldOnesPruned(t *testing.T) {
	t.Parallel()
	w := New(t)
	config := planned(t, w)
	config.Backups.At, config.Backups.Keep = 2*time.Hour, backup.Retention{Days: 1}
	dir := string(config.Backups.Dir)
	look := func() error {
		return instance.WithBackups(
			t.Context(),
			config,
			func(backups *backup.Backups) error { return backups.TakeIfDue(t.Context()) },
		)
	}
	taken := func() int {
		return Value[int](w, `select count(*) from audit_events where action = 'backup_taken'`)
	}
	Equal(t, "before any", backupStatus(t, w).Last.IsZero(), true)

	var nodes errgroup.Group
	for range 3 {
		nodes.Go(look)
	}
	Must(t, nodes.Wait())
	first := backupStatus(t, w)
	Equal(t, "proved at the start", first.LastTested.Equal(Start), true)
	Equal(t, "taken at the start", first.Last.Equal(Start), true)
	Equal(t, "tier", first.Kept[0].Tier, models.MonthlyBackup)
	w.Clock.Advance(15*time.Hour + 59*time.Minute)
	Must(t, look())
	Equal(t, "taken by 01:59", taken(), 1)

	// Some days are missed, and meanwhile someone edits the books.
	foreign := filepath.Join(dir, "gerbang-2020-01-01-020000.dump.age")
	Must(t, os.WriteFile(foreign, []byte("someone else's"), 0o600))
	w.Clock.Advance(3 * 24 * time.Hour)
	w.SQL(`update accounts set balance = balance + 1 where id = (select min(account_id) from ledger_entries)`)
	says(t, look(), "failed its test")
	failed := backupStatus(t, w)
	Equal(t, "the failure is told", strings.Contains(failed.Failure, "account"), true)
	Equal(t, "the last that is proved", failed.LastTested.Equal(Start), true)
	Equal(t, "a later one was taken", failed.Last.After(Start), true)
	Equal(t, "kept after a failure", len(failed.Kept), 2)

	w.SQL(`update accounts set balance = balance - 1 where id = (select min(account_id) from ledger_entries)`)
	w.Clock.Advance(time.Hour)
	Must(t, look())
	mended := backupStatus(t, w)
	Equal(t, "failure", mended.Failure, "")
	Equal(t, "kept", len(mended.Kept), 2)
	Equal(t, "taken", taken(), 3)
	Equal(t, "files, with one mark and the foreign one", len(matching(t, dir, "*")), 4)
	Equal(t, "pruned",
		Value[string](w, `select after->>'name' from audit_events where action = 'backups_pruned'`),
		first.Kept[0].Name)
	Equal(t, "left in the scratch directory",
		len(matching(t, config.Backups.Scratch, "postgres.unfinished-*")), 0)
}

func TestABackupThatCannotBeFinishedLeavesNoFileAndIsRecorded(t *testing.T) {
	t.Parallel()
	w := New(t)
	w.SQL(`create role outsider login password 'hunter2'`)
	config := planned(t, w)
	_, place, _ := strings.Cut(w.Config.DatabaseURL, "@")
	config.Backups.DatabaseURL = "postgres://outsider:hunter2@" + place + "&pool_max_conns=3"
	causes := map[string]string{
		models.DumpBackup: "pg_dump: error: query failed",
		models.BaseBackup: "needs a role with REPLICATION",
	}
	for method, cause := range causes {
		config.Backups.Method = method
		says(t, take(t, config), cause)
		Equal(t, "recorded", strings.Contains(backupStatus(t, w).Failure, cause), true)
		Equal(t, "files", len(matching(t, string(config.Backups.Dir), "*")), 0)
	}
}

func TestABackupIsNotTakenForASilentNodeWhileAnotherWaitsForIt(t *testing.T) {
	t.Parallel()
	w := New(t)
	config := planned(t, w)
	second := make(chan error, 1)
	Must(t, instance.WithBackups(t.Context(), config, func(backups *backup.Backups) error {
		_, err := backups.Take(t.Context(), operator, func(backup.File) {
			w.Clock.Advance(time.Minute)
			go func() { second <- take(t, config) }()
			time.Sleep(7 * time.Second) // a silent transaction that blocks another is ended after five
		})
		return err
	}))
	Must(t, <-second)
}
