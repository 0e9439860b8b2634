package vault

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Drop forgets a version that nothing needs: no secret, and so no seal, whose
// key is one; no archive; and no backup, the oldest of which was taken at that
// time. If the source is a file, the version goes from it too.
func (v *Vault) Drop(
	ctx context.Context,
	operator string,
	version int,
	oldestBackup time.Time,
) error {
	err := v.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		key, err := v.findVersion(ctx, version)
		if err != nil {
			return err
		}
		if err := refuseIfNeeded(tx, key, oldestBackup); err != nil {
			return err
		}
		if err := tx.Run(`delete from master_keys where version = $1`, version); err != nil {
			return fmt.Errorf("deleting the version's record: %w", err)
		}
		return audit.Record(tx, models.KeyEvent(actionMasterKeyDropped, operator, version))
	})
	if err != nil {
		return err
	}
	if !v.source.isFile() {
		return nil
	}
	keyring, err := v.load(v.db.Session(ctx))
	if err != nil {
		return err
	}
	return v.source.write(keyring.Without(version))
}

func (v *Vault) findVersion(ctx context.Context, version int) (models.MasterKey, error) {
	known, err := v.Versions(ctx)
	if err != nil {
		return models.MasterKey{}, err
	}
	for _, key := range known {
		if key.Version == version {
			return key, nil
		}
	}
	return models.MasterKey{}, fmt.Errorf("this database has no master key version %d: "+
		"see `gerbang master-key status`", version)
}

func refuseIfNeeded(tx *store.Tx, key models.MasterKey, oldestBackup time.Time) error {
	if isInUse(key) {
		return fmt.Errorf("version %d is still in use, by %d secrets: "+
			"run `gerbang master-key rotate` first", key.Version, key.Secrets)
	}
	if !oldestBackup.After(key.EmptiedAt) {
		return fmt.Errorf("a backup from before %s needs version %d: "+
			"keep it until every such backup is gone", models.Moment(key.EmptiedAt), key.Version)
	}
	if err := refuseIfBackupsNeed(tx, key); err != nil {
		return err
	}
	return refuseIfArchivesNeed(tx, key.Version)
}

// refuseIfBackupsNeed checks a version against the backups that Gerbang keeps,
// whatever the operator remembers of them.
func refuseIfBackupsNeed(tx *store.Tx, key models.MasterKey) error {
	var oldest sql.Null[time.Time]
	if err := tx.Raw(`select min(began_at) from backups`).Row().Scan(&oldest); err != nil {
		return fmt.Errorf("finding the oldest backup: %w", err)
	}
	if oldest.Valid && !oldest.V.After(key.EmptiedAt) {
		return fmt.Errorf("the backup of %s is still kept, and is older than the rotation "+
			"away from version %d: keep that version until the backup has been pruned",
			models.Moment(oldest.V), key.Version)
	}
	return nil
}

// refuseIfArchivesNeed checks a version against the request log's archives,
// which are kept for years.
func refuseIfArchivesNeed(tx *store.Tx, version int) error {
	var names []string
	archives := tx.Table("request_archives").Where("master_version = ?", version)
	if err := archives.Order("name").Pluck("name", &names).Error; err != nil {
		return fmt.Errorf("listing the archives: %w", err)
	}
	if len(names) == 0 {
		return nil
	}
	return fmt.Errorf("version %d is needed by archives of the request log, %d in all, "+
		"such as %s: run `gerbang archive encrypt` on their directory first",
		version, len(names), names[0])
}
