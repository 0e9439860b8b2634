package vault

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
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
	if err := v.awaitNodes(ctx, version, rotation.Patience); err != nil {
		return 0, err
	}
	err = v.mark(ctx, models.MasterKeyActivated, rotation.Operator, version, `update master_keys set activated_at = ? where version = ? and activated_at is null`)
	if err != nil {
		return 0, err
	}
	for done := int64(0); ; {
		var left int64
		if err := v.db.Read(ctx).Table("secrets").Where("version < ?", version).Count(&left).Error; err != nil {
			return 0, err
		}
		if rotation.Progress(done, done+left); left == 0 {
			break
		}
		moved, err := v.rewrap(ctx, version)
		if done += moved; err != nil {
			return 0, err
		}
	}
	return version, v.mark(ctx, models.MasterKeyRewrapped, rotation.Operator, version, `update master_keys set emptied_at = ? where version < ? and emptied_at is null`)
}

// announce returns the version to rotate to, once the database knows of it.
func (v *Vault) announce(ctx context.Context) (version int, err error) {
	err = v.db.Govern(ctx, models.Actor{}, func(tx *store.Tx) error {
		known, knownErr := v.Versions(ctx)
		keyring, loadErr := v.load(tx.DB)
		if err := errors.Join(knownErr, loadErr); err != nil {
			return err
		}
		older, newest := known[:len(known)-1], known[len(known)-1]
		unfinished := slices.ContainsFunc(older, func(key models.MasterKey) bool { return key.EmptiedAt.IsZero() || key.Secrets > 0 })
		switch version = keyring.Newest(); {
		case unfinished && version < newest.Version:
			return fmt.Errorf("a rotation to version %d is under way, and %s lacks it: add its line, and run this again", newest.Version, v.source)
		case unfinished:
			version = newest.Version
		case version > newest.Version:
		case !v.source.isFile():
			return fmt.Errorf("%s has no new version: add the line `%d:KEY` where it is kept, with a KEY from `openssl rand -base64 32`, and run this again", v.source, newest.Version+1)
		default:
			version++
			keyring = keyring.WithNewVersion(version)
			if err := v.source.write(keyring); err != nil {
				return fmt.Errorf("adding a version to the master key: %w", err)
			}
		}
		v.use(keyring)
		checkValue, _ := keyring.CheckValue(version)
		return tx.Run(`insert into master_keys (version, check_value) values ($1, $2) on conflict do nothing`, version, checkValue)
	})
	return version, err
}

func (v *Vault) awaitNodes(ctx context.Context, version int, patience time.Duration) error {
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		var behind []string
		err := v.db.Read(ctx).Table("nodes").Where("holds < ? and seen_at > now() - make_interval(secs => ?)", version, silenceLimit.Seconds()).Pluck("name", &behind).Error
		if err != nil || len(behind) == 0 {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("nothing is encrypted under version %d yet, since these nodes lack it: %s. Give them the new line (one that has the key in its environment needs a restart), and run this again",
				version, strings.Join(behind, ", "))
		}
	}
}

// mark runs an update of the time and a version, and records it if it changed anything.
func (v *Vault) mark(ctx context.Context, action models.Action, operator string, version int, update string) error {
	return v.db.Write(ctx, func(tx *store.Tx) error {
		if marked := tx.Exec(update, tx.Now, version); marked.Error != nil || marked.RowsAffected == 0 {
			return marked.Error
		}
		return record(tx, action, operator, version)
	})
}

func record(tx *store.Tx, action models.Action, operator string, version int) error {
	return audit.Record(tx, models.Event{
		Action: action, Actor: models.Agent{Name: operator, Role: models.ActorSystem}, Object: models.MasterKeySetting,
		After: models.Facts{"master_version": strconv.Itoa(version)},
	})
}

// rewrap moves one batch, in a transaction of its own: a crash loses no more than that, and nobody waits long for a row.
func (v *Vault) rewrap(ctx context.Context, version int) (moved int64, err error) {
	err = v.db.Write(ctx, func(tx *store.Tx) error {
		var batch []secret
		if err := tx.Raw(`select * from secrets where version < ? limit 500 for update skip locked`, version).Scan(&batch).Error; err != nil {
			return err
		}
		keyring := v.holding(tx.DB, version)
		for i, row := range batch {
			value, err := keyring.Decrypt(row.Version, row.Ciphertext, row.Name)
			if err == nil {
				batch[i].Ciphertext, err = keyring.Encrypt(version, value, row.Name)
			}
			if batch[i].Version = version; err != nil {
				return err
			}
		}
		moved = int64(len(batch))
		return updateSecrets.Run(tx, batch)
	})
	return moved, err
}

var updateSecrets = store.NewSet(`update secrets set version = given.version, ciphertext = given.ciphertext from given where secrets.name = given.name`,
	store.Col("name", "text", func(s secret) string { return s.Name }),
	store.Col("version", "int", func(s secret) int { return s.Version }),
	store.Col("ciphertext", "bytea", func(s secret) []byte { return s.Ciphertext }),
)

// Drop forgets a version that nothing needs: no secret, and so no seal, whose key is one; and no backup, the oldest of which
// was taken at that time. If the source is a file, the version goes from it too.
func (v *Vault) Drop(ctx context.Context, operator string, version int, oldestBackup time.Time) error {
	err := v.db.Govern(ctx, models.Actor{}, func(tx *store.Tx) error {
		known, err := v.Versions(ctx)
		if err != nil {
			return err
		}
		at := slices.IndexFunc(known, func(key models.MasterKey) bool { return key.Version == version })
		switch {
		case at < 0:
			return fmt.Errorf("this database has no master key version %d: see `gerbang master-key status`", version)
		case known[at].Secrets > 0 || known[at].EmptiedAt.IsZero():
			return fmt.Errorf("version %d is still in use, by %d secrets: run `gerbang master-key rotate` first", version, known[at].Secrets)
		case !oldestBackup.After(known[at].EmptiedAt):
			return fmt.Errorf("a backup from before %s needs version %d: keep it until every such backup is gone", models.Moment(known[at].EmptiedAt), version)
		}
		if err := refuseIfBackupsNeed(tx, known[at]); err != nil {
			return err
		}
		return errors.Join(tx.Run(`delete from master_keys where version = $1`, version), record(tx, models.MasterKeyDropped, operator, version))
	})
	if err != nil || !v.source.isFile() {
		return err
	}
	keyring, err := v.load(v.db.Read(ctx))
	if err != nil {
		return err
	}
	return v.source.write(keyring.Without(version))
}
