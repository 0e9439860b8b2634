package provider

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/integrity"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/proof"
	"github.com/gerbang-snap/gerbang/models/vault"
)

// Restored is what a restore did.
type Restored struct {
	backup.Outcome
	Undone     string // the directory that has the checkpoints which the log no longer holds, if there were any
	Unfinished error  // why the restore is not in the audit log, or those checkpoints are not set aside. The data is back all the same
}

// Restore brings a backup back, and says so in its audit log. It migrates nothing, so that an upgrade can be undone.
//
// Checkpoints in config.CheckpointDir from after the restored point would raise the alarm for ever, so they are moved aside.
func Restore(ctx context.Context, config Config, order backup.Order, by models.Agent) (restored Restored, err error) {
	set, err := BackupSet(ctx, config)
	if err != nil {
		return restored, err
	}
	var undone []string
	restored.Outcome, err = set.Restore(ctx, order, func(url string, outcome backup.Outcome) {
		config.DatabaseURL, config.MasterKey = url, set.Keyring.File()
		restored.Unfinished = beside(ctx, config, func(_ *vault.Vault, verifier integrity.Verifier) (err error) {
			undone, err = undoneCheckpoints(ctx, verifier.Log, config.CheckpointDir)
			facts := models.Facts{"name": outcome.From.Name, "effective_at": models.Moment(outcome.Reached)}
			return errors.Join(err, verifier.DB.Write(ctx, func(tx *store.Tx) error {
				return audit.Record(tx, models.Event{Action: models.BackupRestored, Actor: by, Object: models.BackupsSetting, After: facts})
			}))
		})
	})
	if err == nil && len(undone) > 0 {
		var moveErr error
		restored.Undone, moveErr = setAside(config.CheckpointDir, undone)
		restored.Unfinished = errors.Join(restored.Unfinished, moveErr)
	}
	return restored, err
}

// undoneCheckpoints names the files in dir with a checkpoint that the log does not hold.
func undoneCheckpoints(ctx context.Context, log *audit.Log, dir string) (names []string, err error) {
	entries, _ := os.ReadDir(dir) // there may be none
	for _, entry := range entries {
		if !strings.HasSuffix(entry.Name(), ".txt") {
			continue
		}
		saved, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err == nil {
			_, err = log.Head(ctx, proof.FindCheckpoints(string(saved))...)
		}
		if _, contradicted := errors.AsType[*models.Fault](err); contradicted {
			names = append(names, entry.Name())
		} else if err != nil {
			return nil, err
		}
	}
	return names, nil
}

func setAside(dir string, names []string) (aside string, err error) {
	if aside, err = os.MkdirTemp(dir, "undone-"); err != nil {
		return "", err
	}
	for _, name := range names {
		err = errors.Join(err, os.Rename(filepath.Join(dir, name), filepath.Join(aside, name)))
	}
	return aside, err
}
