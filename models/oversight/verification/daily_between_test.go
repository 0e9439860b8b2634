package verification_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

// midRound is a World whose round is under way, with a top-up that is not verified yet.
func midRound(t *testing.T) *World {
	t.Helper()
	checkpoints := t.TempDir()
	w := aged(t, OwnMasterKey(t), func(c *instance.Config) { c.CheckpointDir = checkpoints })
	Equal(t, "the round is under way", markOf(t, nextDay(t, w)).Reread.Position > 0, true)
	w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)
	Must(t, w.Audit.Seal(t.Context()))
	Must(t, w.Monitor.SaveCheckpoint(t.Context()))
	return w
}

func markOf(t *testing.T, verified models.Event) models.VerifiedMark {
	t.Helper()
	mark, passed := verified.VerifiedMark()
	if !passed {
		t.Fatalf("the verification failed: %v", verified.Fault())
	}
	return mark
}

// finishRound verifies every few days, and returns the first verification that fails or
// ends the round.
func finishRound(t *testing.T, w *World) models.Event {
	t.Helper()
	const step = 5 * models.VerifyEvery
	for range models.RereadWithin / step {
		w.Clock.Advance(step - models.VerifyEvery)
		last := nextDay(t, w)
		if mark, passed := last.VerifiedMark(); !passed || mark.RoundBegan.Equal(last.At) {
			return last
		}
	}
	t.Fatal("the round did not end")
	return models.Event{}
}

// restored returns the World as a backup has it, after it has gone on for a day.
func restored(t *testing.T, w *World) *World {
	t.Helper()
	config := w.Config
	config.Backups = backup.Plan{
		Dir:     backup.Directory(filepath.Join(t.TempDir(), "backups")),
		Scratch: t.TempDir(),
	}
	operator := models.Agent{Name: "sari", Role: models.ActorSystem}
	Must(t, instance.WithBackups(t.Context(), config, func(backups *backup.Backups) error {
		_, err := backups.Take(t.Context(), operator, func(backup.File) {})
		return err
	}))
	w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)
	nextDay(t, w)
	Must(t, w.Monitor.SaveCheckpoint(t.Context()))

	// The first World goes on saving checkpoints, so the second gets a copy of them.
	config.CheckpointDir = t.TempDir()
	Must(t, os.CopyFS(config.CheckpointDir, os.DirFS(w.Config.CheckpointDir)))
	request := backup.RestoreRequest{DatabaseURL: EmptyDatabase(t)}
	result, err := instance.Restore(t.Context(), config, request, operator)
	Must(t, errors.Join(err, result.Unfinished))
	again := New(t, func(c *instance.Config) {
		c.DatabaseURL = request.DatabaseURL
		c.MasterKeyFile = config.MasterKeyFile
		c.CheckpointDir = config.CheckpointDir
		c.Now = w.Clock.Now
	})
	again.Clock = w.Clock
	return again
}

func withNewSigningKeys(t *testing.T, w *World) *World {
	t.Helper()
	rotate(t, w)
	return w
}

func withNewMasterKey(t *testing.T, w *World) *World {
	t.Helper()
	rotation := vault.Rotation{Timeout: time.Minute, Progress: func(_, _ int64) {}}
	_, err := w.Vault.Rotate(t.Context(), rotation)
	Must(t, err)
	return w
}

func TestARestoreOrARotationBetweenTwoDaysRaisesNoAlarmAndSkipsNothing(t *testing.T) {
	const edit = `update topups set external_id = 'other' where id = `
	outcomes := map[string]func(*testing.T, *World){
		"nothing is wrong": func(t *testing.T, w *World) {
			last := nextDay(t, w)
			Equal(t, "the round goes on", markOf(t, last).RoundBegan.Before(last.At), true)
			Equal(t, "the round's fault", finishRound(t, w).Fault(), nil)
			Must(t, w.Monitor.RaiseAlarms(t.Context()))
			status, err := w.Monitor.Status(t.Context(), w.As(models.Auditor))
			Must(t, err)
			Equal(t, "alarms", len(status.Alarms), 0)
		},
		"a top-up from just before is edited": func(t *testing.T, w *World) {
			tamper(w, edit+`(select max(id) from topups)`)
			faultyEvent(t, nextDay(t, w), "in: external_id")
		},
		"an old top-up is edited": func(t *testing.T, w *World) {
			tamper(w, edit+`10`)
			faultyEvent(t, finishRound(t, w), "in: external_id")
		},
	}
	for name, interrupt := range map[string]func(*testing.T, *World) *World{
		"a restore":        restored,
		"new signing keys": withNewSigningKeys,
		"a new master key": withNewMasterKey,
	} {
		for outcome, check := range outcomes {
			t.Run(name+"/"+outcome, func(t *testing.T) {
				t.Parallel()
				if name == "a restore" {
					tooltest.PostgreSQL(t)
				}
				check(t, interrupt(t, midRound(t)))
			})
		}
	}
}

func faultyEvent(t *testing.T, verified models.Event, says string) {
	t.Helper()
	if verified.Fault() == nil {
		t.Fatal("no fault was found")
	}
	faulty(t, verified.Fault(), says)
}

// Only the digest covers an entry's id, so no other check can find this edit.
func TestARoundComparesEntriesWithARetiredKeysDigest(t *testing.T) {
	t.Parallel()
	w := midRound(t)
	rotate(t, w)
	const newest = `(select max(id) from ledger_entries)`
	tamper(w, `update ledger_entries set id = default where id = `+newest)
	faultyEvent(t, finishRound(t, w), "the entries under the retired key 0")
}
