package instance

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/oversight/verification"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Restored is what a restore did.
type Restored struct {
	backup.RestoreResult

	// OtherSchema says that the next serve migrates the database, records the
	// restore and sets later checkpoints aside.
	OtherSchema bool

	// Undone is the directory of the checkpoints that the log no longer holds, if there were any.
	Undone string

	// Unfinished is why the restore is not in the audit log yet, or those
	// checkpoints are not set aside. The data is back all the same.
	Unfinished error
}

// Restore brings a backup back, with live traffic closed. It migrates nothing,
// so that an upgrade can be undone.
//
// Checkpoints in config.CheckpointDir from after the restored point would raise
// the alarm for ever, so they are moved aside.
func Restore(
	ctx context.Context,
	config Config,
	order backup.RestoreRequest,
	by models.Agent,
) (restored Restored, err error) {
	set, err := BackupSet(ctx, config)
	if err != nil {
		return restored, err
	}
	var undone []string
	restored.RestoreResult, err = set.Restore(ctx, order, func(url string, outcome backup.RestoreResult) error {
		config.DatabaseURL = url
		config.MasterKey = set.Keyring.File()
		note := restoreNote{
			By:      by,
			Restore: models.Restore{Backup: outcome.From.Name, BackTo: outcome.Reached},
		}
		return withVaultOfAnySchema(ctx, config, func(db *store.DB, secrets *vault.Vault) error {
			if err := note.leave(ctx, db, secrets); err != nil {
				return err
			}
			restored.OtherSchema = db.CheckSchema(ctx) != nil
			if !restored.OtherSchema {
				undone, restored.Unfinished = recordAtOnce(ctx, db, secrets, config.CheckpointDir)
			}
			return nil
		})
	})
	if err != nil {
		return Restored{}, err
	}
	if len(undone) > 0 {
		restored.Undone, restored.Unfinished = setAside(config.CheckpointDir, undone)
	}
	return restored, nil
}

// NoteRestore closes live traffic on a database that other tools have restored.
// It returns the time that it went back to.
func NoteRestore(
	ctx context.Context,
	config Config,
	by models.Agent,
) (restored Restored, err error) {
	err = withVaultOfAnySchema(ctx, config, func(db *store.DB, secrets *vault.Vault) error {
		restored.Reached, err = lastEventTime(ctx, db)
		if err != nil {
			return err
		}
		note := restoreNote{By: by, Restore: models.Restore{BackTo: restored.Reached}}
		if err := note.leave(ctx, db, secrets); err != nil {
			return err
		}
		restored.OtherSchema = db.CheckSchema(ctx) != nil
		if restored.OtherSchema {
			return nil
		}
		undone, err := recordAtOnce(ctx, db, secrets, config.CheckpointDir)
		if err != nil || len(undone) == 0 {
			return err
		}
		restored.Undone, restored.Unfinished = setAside(config.CheckpointDir, undone)
		return nil
	})
	return restored, err
}

func withVaultOfAnySchema(
	ctx context.Context,
	config Config,
	work func(*store.DB, *vault.Vault) error,
) error {
	db, err := config.connect(ctx)
	if err != nil {
		return err
	}
	defer db.Close()
	secrets, err := vault.OpenExisting(ctx, db, config.keySource())
	if err != nil {
		return err
	}
	return work(db, secrets)
}

// A restoreNote tells the next node that starts that its database has been
// restored. The database may be of an older schema, in which this program can
// write no event. So the note waits in the vault, which every schema has, and
// in which none can be forged.
type restoreNote struct {
	By      models.Agent   `json:"by"`
	Restore models.Restore `json:"restore"`
}

const restoreNoteName = "provider/restore"

func (n restoreNote) leave(ctx context.Context, db *store.DB, secrets *vault.Vault) error {
	n.Restore.At = db.Now()
	encoded, err := json.Marshal(n)
	if err != nil {
		return err
	}
	err = db.Write(ctx, func(tx *store.Tx) error {
		return secrets.Put(tx, restoreNoteName, keys.SecretText(string(encoded)))
	})
	if err != nil {
		return fmt.Errorf("closing live traffic: %w", err)
	}
	return nil
}

// recordNotedRestore acts on a restoreNote, and reports whether there was one.
func recordNotedRestore(
	ctx context.Context,
	db *store.DB,
	secrets *vault.Vault,
) (noted bool, err error) {
	err = db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		encoded, err := secrets.Get(tx.DB, restoreNoteName)
		if errors.Is(err, vault.ErrMissing) {
			return nil
		}
		if err != nil {
			return err
		}
		var note restoreNote
		if err := json.Unmarshal([]byte(encoded.RevealText()), &note); err != nil {
			return err
		}
		if err := secrets.Delete(tx, restoreNoteName); err != nil {
			return err
		}
		noted = true
		return restores.Record(tx, note.By, note.Restore)
	})
	if err != nil {
		return false, fmt.Errorf("recording the restore: %w", err)
	}
	return noted, nil
}

// recordAtOnce acts on the note without waiting for a node to start, and names
// the checkpoints that the restore has undone.
func recordAtOnce(
	ctx context.Context,
	db *store.DB,
	secrets *vault.Vault,
	checkpointDir string,
) ([]string, error) {
	verifier, err := openSeals(ctx, db, secrets)
	if err != nil {
		return nil, err
	}
	if _, err := recordNotedRestore(ctx, db, secrets); err != nil {
		return nil, err
	}
	return undoneCheckpoints(ctx, verifier.Log, checkpointDir)
}

// closeIfRestored runs as a node starts, before it serves or writes anything.
func closeIfRestored(
	ctx context.Context,
	verifier verification.Verifier,
	secrets *vault.Vault,
	checkpointDir string,
) error {
	noted, err := recordNotedRestore(ctx, verifier.DB, secrets)
	if err != nil {
		return err
	}
	if !noted {
		return closeIfLogIsCut(ctx, verifier, checkpointDir)
	}
	undone, err := undoneCheckpoints(ctx, verifier.Log, checkpointDir)
	if err != nil || len(undone) == 0 {
		return err
	}
	_, err = setAside(checkpointDir, undone)
	return err
}

// closeIfLogIsCut notices a restore that other tools have made. The checkpoint
// stays, and raises the alarm: nobody has said that it was meant.
func closeIfLogIsCut(
	ctx context.Context,
	verifier verification.Verifier,
	checkpointDir string,
) error {
	db := verifier.DB
	cutAfter, cut, err := newestUndoneCheckpoint(ctx, verifier.Log, checkpointDir)
	if err != nil || !cut {
		return err
	}
	backTo, err := lastEventTime(ctx, db)
	if err != nil {
		return err
	}
	return db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		last, err := restores.Last(tx.DB)
		if err != nil || !last.At.Before(cutAfter) { // that restore explains it
			return err
		}
		return restores.Record(tx, models.System, models.Restore{At: tx.Now, BackTo: backTo})
	})
}

func lastEventTime(ctx context.Context, db *store.DB) (time.Time, error) {
	const query = `select coalesce(max(at), 'epoch') from audit_events`
	var at time.Time
	if err := db.Session(ctx).Raw(query).Row().Scan(&at); err != nil {
		return time.Time{}, fmt.Errorf("finding the last event's time: %w", err)
	}
	return at, nil
}
