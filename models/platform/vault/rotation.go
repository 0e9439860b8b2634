package vault

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Rotation is a change of the master key, made while the nodes serve.
type Rotation struct {
	Operator string        // for the audit log
	Timeout  time.Duration // for every node to find the new version
	Progress func(done, total int64)
}

// Rotate moves every secret to the next version of the master key, and returns
// that. It finishes a rotation that was cut short, or else takes a version that
// the source has and the database has not, or else adds one to the file.
func (v *Vault) Rotate(ctx context.Context, rotation Rotation) (int, error) {
	version, err := v.announce(ctx)
	if err != nil {
		return 0, err
	}
	behind, err := v.awaitNodes(ctx, rotation.Timeout, "holds < ?", version)
	if err != nil {
		return 0, err
	}
	if len(behind) > 0 {
		return 0, fmt.Errorf("nothing is encrypted under version %d yet, since these nodes "+
			"lack it: %s. Give them the new line (one that has the key in its environment "+
			"needs a restart), and run this again", version, strings.Join(behind, ", "))
	}
	activated := models.KeyEvent(actionMasterKeyActivated, rotation.Operator, version)
	if err := v.mark(ctx, markActivated, version, activated); err != nil {
		return 0, err
	}
	if err := v.Rewrap(ctx, version, rotation.Progress); err != nil {
		return 0, err
	}
	rewrapped := models.KeyEvent(actionMasterKeyRewrapped, rotation.Operator, version)
	if err := v.mark(ctx, markEmptied, version, rewrapped); err != nil {
		return 0, err
	}
	return version, nil
}

// announce returns the version to rotate to, once the database knows of it.
func (v *Vault) announce(ctx context.Context) (int, error) {
	const insert = `
		insert into master_keys (version, check_value) values ($1, $2) on conflict do nothing`
	var version int
	err := v.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		known, err := v.Versions(ctx)
		if err != nil {
			return err
		}
		keyring, err := v.load(tx.DB)
		if err != nil {
			return err
		}
		version, err = v.nextVersion(known, keyring)
		if err != nil {
			return err
		}
		if version > keyring.Newest() {
			keyring = keyring.WithNewVersion(version)
			if err := v.source.write(keyring); err != nil {
				return fmt.Errorf("adding a version to the master key: %w", err)
			}
		}
		v.use(keyring)
		checkValue, _ := keyring.CheckValue(version)
		return tx.Run(insert, version, checkValue)
	})
	if err != nil {
		return 0, err
	}
	return version, nil
}

// nextVersion chooses the version to rotate to. It is beyond the keyring's
// newest only if the source is a file, to which it can be added.
func (v *Vault) nextVersion(known []models.MasterKey, keyring keys.Keyring) (int, error) {
	inDatabase := known[len(known)-1].Version
	inSource := keyring.Newest()
	unfinished := slices.ContainsFunc(known[:len(known)-1], isInUse)
	switch {
	case unfinished && inSource < inDatabase:
		return 0, fmt.Errorf("a rotation to version %d is under way, and %s lacks it: "+
			"add its line, and run this again", inDatabase, v.source)
	case unfinished:
		return inDatabase, nil
	case inSource > inDatabase:
		return inSource, nil
	case !v.source.isFile():
		return 0, fmt.Errorf("%s has no new version: add the line `%d:KEY` where it is kept, "+
			"with a KEY from `openssl rand -base64 32`, and run this again",
			v.source, inDatabase+1)
	}
	return inSource + 1, nil
}

func isInUse(key models.MasterKey) bool {
	return key.EmptiedAt.IsZero() || key.Secrets > 0
}

const (
	markActivated = `
		update master_keys set activated_at = ? where version = ? and activated_at is null`
	markEmptied = `
		update master_keys set emptied_at = ? where version < ? and emptied_at is null`
)

// mark runs an update of the time and a version, and records the event if that
// changed anything.
func (v *Vault) mark(ctx context.Context, update string, version int, event models.Event) error {
	return v.db.Write(ctx, func(tx *store.Tx) error {
		marked := tx.Exec(update, tx.Now, version)
		if marked.Error != nil {
			return fmt.Errorf("storing a step of the rotation: %w", marked.Error)
		}
		if marked.RowsAffected == 0 {
			return nil
		}
		return audit.Record(tx, event)
	})
}

// Rewrap moves every secret under an older version to that one.
func (v *Vault) Rewrap(ctx context.Context, version int, progress func(done, total int64)) error {
	var done int64
	for {
		var left int64
		older := v.db.Session(ctx).Table("secrets").Where("version < ?", version)
		if err := older.Count(&left).Error; err != nil {
			return fmt.Errorf("counting the secrets under older versions: %w", err)
		}
		progress(done, done+left)
		if left == 0 {
			return nil
		}
		err := v.db.Write(ctx, func(tx *store.Tx) error {
			moved, err := v.rewrapBatch(tx, version)
			done += moved
			return err
		})
		if err != nil {
			return err
		}
	}
}

// rewrapBatch moves some secrets. Each batch has its own transaction, so a
// crash loses little, and nobody waits long for a row.
func (v *Vault) rewrapBatch(tx *store.Tx, version int) (int64, error) {
	const query = `select * from secrets where version < ? limit 500 for update skip locked`
	var batch, rewrapped []secret
	if err := tx.Raw(query, version).Scan(&batch).Error; err != nil {
		return 0, fmt.Errorf("locking secrets: %w", err)
	}
	keyring := v.holding(tx.DB, version)
	for _, row := range batch {
		value, err := keyring.Decrypt(row.Version, row.Ciphertext, row.Name)
		if err != nil {
			return 0, err
		}
		if planted(tx, row, value) {
			if err := v.discard(tx, row.Name); err != nil {
				return 0, err
			}
			continue
		}
		row.Version = version
		row.Ciphertext, err = keyring.Encrypt(version, value, row.Name)
		if err != nil {
			return 0, err
		}
		rewrapped = append(rewrapped, row)
	}
	if err := updateSecrets.Run(tx, rewrapped); err != nil {
		return 0, fmt.Errorf("storing rewrapped secrets: %w", err)
	}
	return int64(len(batch)), nil
}

// planted reports whether a secret is one that Gerbang refuses, and that a new
// master key would make look genuine.
func planted(tx *store.Tx, row secret, value keys.Secret) bool {
	if row.Version < tx.Keys().Floor() {
		return true
	}
	if row.Name != signingKeysName {
		return false
	}
	_, err := parseKeyRecord(value, row.Version)
	return err != nil
}

func (v *Vault) discard(tx *store.Tx, name string) error {
	fault := retiredSecret(name)
	v.db.Log.Error("the database has been tampered with", "fault", fault.Error())
	if err := v.Delete(tx, name); err != nil {
		return err
	}
	return audit.Record(tx, models.Event{
		Action: models.TamperingFound,
		Actor:  models.System,
		Object: models.AuditLogSetting,
		After:  fault.Facts(),
	})
}

var updateSecrets = store.NewSet(
	`update secrets set version = given.version, ciphertext = given.ciphertext
	from given where secrets.name = given.name`,
	store.Col("name", "text", func(s secret) string { return s.Name }),
	store.Col("version", "int", func(s secret) int { return s.Version }),
	store.Col("ciphertext", "bytea", func(s secret) []byte { return s.Ciphertext }),
)
