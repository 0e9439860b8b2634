package vault

import (
	"context"
	"errors"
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
	Patience time.Duration // for every node to find the new version
	Progress func(done, total int64)
}

// Rotate moves every secret to the next version of the master key, and returns that. It finishes a rotation that was cut short,
// or else takes a version that the source has and the database has not, or else adds one to the file.
func (v *Vault) Rotate(ctx context.Context, rotation Rotation) (version int, err error) {
	if version, err = v.announce(ctx); err != nil {
		return 0, err
	}
	behind, err := v.awaitNodes(ctx, rotation.Patience, "holds < ?", version)
	if err != nil {
		return 0, err
	}
	if len(behind) > 0 {
		return 0, fmt.Errorf(
			"nothing is encrypted under version %d yet, since these nodes lack it: %s. Give them the new line (one that has the key in its environment needs a restart), and run this again",
			version,
			strings.Join(behind, ", "),
		)
	}
	err = v.mark(
		ctx,
		actionMasterKeyActivated,
		rotation.Operator,
		version,
		`update master_keys set activated_at = ? where version = ? and activated_at is null`,
	)
	if err != nil {
		return 0, err
	}
	if err := v.Rewrap(ctx, version, rotation.Progress); err != nil {
		return 0, err
	}
	return version, v.mark(
		ctx,
		actionMasterKeyRewrapped,
		rotation.Operator,
		version,
		`update master_keys set emptied_at = ? where version < ? and emptied_at is null`,
	)
}

// announce returns the version to rotate to, once the database knows of it.
func (v *Vault) announce(ctx context.Context) (version int, err error) {
	err = v.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		known, knownErr := v.Versions(ctx)
		keyring, loadErr := v.load(tx.DB)
		if err := errors.Join(knownErr, loadErr); err != nil {
			return err
		}
		older, newest := known[:len(known)-1], known[len(known)-1]
		unfinished := slices.ContainsFunc(
			older,
			func(key models.MasterKey) bool { return key.EmptiedAt.IsZero() || key.Secrets > 0 },
		)
		switch version = keyring.Newest(); {
		case unfinished && version < newest.Version:
			return fmt.Errorf(
				"a rotation to version %d is under way, and %s lacks it: add its line, and run this again",
				newest.Version,
				v.source,
			)
		case unfinished:
			version = newest.Version
		case version > newest.Version:
		case !v.source.isFile():
			return fmt.Errorf(
				"%s has no new version: add the line `%d:KEY` where it is kept, with a KEY from `openssl rand -base64 32`, and run this again",
				v.source,
				newest.Version+1,
			)
		default:
			version++
			keyring = keyring.WithNewVersion(version)
			if err := v.source.write(keyring); err != nil {
				return fmt.Errorf("adding a version to the master key: %w", err)
			}
		}
		v.use(keyring)
		checkValue, _ := keyring.CheckValue(version)
		return tx.Run(
			`insert into master_keys (version, check_value) values ($1, $2) on conflict do nothing`,
			version,
			checkValue,
		)
	})
	return version, err
}

// awaitNodes waits until no running node meets the condition, and names those that still do after timeout.
func (v *Vault) awaitNodes(
	ctx context.Context,
	timeout time.Duration,
	condition string,
	value int,
) ([]string, error) {
	for deadline := time.Now().Add(timeout); ; time.Sleep(100 * time.Millisecond) {
		var behind []string
		running := v.db.Session(ctx).
			Table("nodes").
			Where("seen_at > now() - make_interval(secs => ?)", silenceLimit.Seconds())
		err := running.Where(condition, value).Pluck("name", &behind).Error
		if err != nil || len(behind) == 0 || time.Now().After(deadline) {
			return behind, err
		}
	}
}

// mark runs an update of the time and a version, and records it if it changed anything.
func (v *Vault) mark(
	ctx context.Context,
	action models.Action,
	operator string,
	version int,
	update string,
) error {
	return v.db.Write(ctx, func(tx *store.Tx) error {
		if marked := tx.Exec(
			update,
			tx.Now,
			version,
		); marked.Error != nil ||
			marked.RowsAffected == 0 {
			return marked.Error
		}
		return record(tx, action, operator, version)
	})
}

func record(tx *store.Tx, action models.Action, operator string, version int) error {
	return audit.Record(tx, models.KeyEvent(action, operator, version))
}

// Rewrap moves every secret under an older version to that one.
func (v *Vault) Rewrap(ctx context.Context, version int, progress func(done, total int64)) error {
	for done := int64(0); ; {
		var left int64
		if err := v.db.Session(ctx).
			Table("secrets").
			Where("version < ?", version).
			Count(&left).
			Error; err != nil {
			return err
		}
		progress(done, done+left)
		if left == 0 {
			return nil
		}
		moved, err := v.rewrapBatch(ctx, version)
		if err != nil {
			return err
		}
		done += moved
	}
}

// rewrapBatch has a transaction of its own: a crash loses no more than that, and nobody waits long for a row.
func (v *Vault) rewrapBatch(ctx context.Context, version int) (moved int64, err error) {
	err = v.db.Write(ctx, func(tx *store.Tx) error {
		var batch, rewrapped []secret
		if err := tx.Raw(`select * from secrets where version < ? limit 500 for update skip locked`, version).
			Scan(&batch).
			Error; err != nil {
			return err
		}
		keyring := v.holding(tx.DB, version)
		for _, row := range batch {
			value, err := keyring.Decrypt(row.Version, row.Ciphertext, row.Name)
			if err != nil {
				return err
			}
			if planted(tx, row, value) {
				if err := v.discard(tx, row.Name); err != nil {
					return err
				}
				continue
			}
			ciphertext, err := keyring.Encrypt(version, value, row.Name)
			if err != nil {
				return err
			}
			rewrapped = append(rewrapped, secret{row.Name, version, ciphertext})
		}
		moved = int64(len(batch))
		return updateSecrets.Run(tx, rewrapped)
	})
	return moved, err
}

// planted reports whether a secret is one that Gerbang refuses, and that a new master key would bless.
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
	return audit.Record(
		tx,
		models.Event{
			Action: models.TamperingFound,
			Actor:  models.System,
			Object: models.AuditLogSetting,
			After:  fault.Facts(),
		},
	)
}

var updateSecrets = store.NewSet(
	`update secrets set version = given.version, ciphertext = given.ciphertext from given where secrets.name = given.name`,
	store.Col("name", "text", func(s secret) string { return s.Name }),
	store.Col("version", "int", func(s secret) int { return s.Version }),
	store.Col("ciphertext", "bytea", func(s secret) []byte { return s.Ciphertext }),
)

// Drop forgets a version that nothing needs: no secret, and so no seal, whose key is one; no archive; and no backup, the oldest of which
// was taken at that time. If the source is a file, the version goes from it too.
func (v *Vault) Drop(
	ctx context.Context,
	operator string,
	version int,
	oldestBackup time.Time,
) error {
	err := v.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		known, err := v.Versions(ctx)
		if err != nil {
			return err
		}
		at := slices.IndexFunc(
			known,
			func(key models.MasterKey) bool { return key.Version == version },
		)
		switch {
		case at < 0:
			return fmt.Errorf(
				"this database has no master key version %d: see `gerbang master-key status`",
				version,
			)
		case known[at].Secrets > 0 || known[at].EmptiedAt.IsZero():
			return fmt.Errorf(
				"version %d is still in use, by %d secrets: run `gerbang master-key rotate` first",
				version,
				known[at].Secrets,
			)
		case !oldestBackup.After(known[at].EmptiedAt):
			return fmt.Errorf(
				"a backup from before %s needs version %d: keep it until every such backup is gone",
				models.Moment(known[at].EmptiedAt),
				version,
			)
		}
		if err := refuseIfBackupsNeed(tx, known[at]); err != nil {
			return err
		}
		if err := refuseIfArchivesNeed(tx, version); err != nil {
			return err
		}
		return errors.Join(
			tx.Run(`delete from master_keys where version = $1`, version),
			record(tx, actionMasterKeyDropped, operator, version),
		)
	})
	if err != nil || !v.source.isFile() {
		return err
	}
	keyring, err := v.load(v.db.Session(ctx))
	if err != nil {
		return err
	}
	return v.source.write(keyring.Without(version))
}
