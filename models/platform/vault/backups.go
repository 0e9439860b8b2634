package vault

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Keyring reads the master key with no database to check it against, as a restore must.
func (s Source) Keyring(ctx context.Context) (keys.Keyring, error) { return s.read(ctx) }

// Keyring returns the versions that this node holds, which open its backups.
func (v *Vault) Keyring() keys.Keyring {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.keyring
}

// BackupKey returns what backups are encrypted to: the newest version that this node has seen the database know of.
// It asks no database, since the last of the transaction log is archived as that shuts down.
func (v *Vault) BackupKey() (keys.BackupKey, error) {
	floor := v.db.Keys().Floor()
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.keyring.BackupKey(max(v.agreed, floor))
}

// refuseIfBackupsNeed holds a version against the backups that Gerbang keeps, whatever the operator remembers of them.
func refuseIfBackupsNeed(tx *store.Tx, key models.MasterKey) error {
	var oldest sql.Null[time.Time]
	if err := tx.Raw(`select min(began_at) from backups`).Row().Scan(&oldest); err != nil {
		return err
	}
	if oldest.Valid && !oldest.V.After(key.EmptiedAt) {
		return fmt.Errorf(
			"the backup of %s is still kept, and is older than the rotation away from version %d: keep that version until the backup has been pruned",
			models.Moment(oldest.V),
			key.Version,
		)
	}
	return nil
}
