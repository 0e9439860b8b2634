// Package restores keeps live traffic out of a database that has been put back to
// an earlier state. Such a database honours keys, partners and people that have
// been stopped since, so two people must look before it serves.
package restores

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

var lastRestore = store.Setting[models.Restore]("last_restore")

// Restores gives a node the last restore.
type Restores struct {
	db        *store.DB
	approvals *approvals.Approvals
	last      *store.CachedSetting[models.Restore]
}

// New returns the restores of db.
func New(db *store.DB, changes *approvals.Approvals) *Restores {
	changes.Register(models.ChangeReopening, approvals.Effect{Apply: reopenTraffic})
	return &Restores{db: db, approvals: changes, last: store.NewCachedSetting(db, Last)}
}

// Last reads the last restore.
func Last(db *gorm.DB) (models.Restore, error) {
	return lastRestore.Get(db, models.Restore{})
}

// Last returns the last restore, as this node read it within the last half second.
func (r *Restores) Last(ctx context.Context) (models.Restore, error) {
	return r.last.Current(ctx)
}

// RequireOpen returns models.ErrRestored while live traffic is closed.
func (r *Restores) RequireOpen(ctx context.Context) error {
	restore, err := r.Last(ctx)
	if err != nil {
		return err
	}
	if restore.Closed() {
		return models.ErrRestored
	}
	return nil
}

// Record closes live traffic, signs everyone out, and records the restore in the
// audit log.
func Record(tx *store.Tx, by models.Agent, restore models.Restore) error {
	restore.By = by.Name
	if err := lastRestore.Set(tx, restore); err != nil {
		return fmt.Errorf("closing live traffic: %w", err)
	}
	if err := users.EndAllSessions(tx); err != nil {
		return fmt.Errorf("ending all sessions: %w", err)
	}
	return audit.Record(tx, models.Event{
		Action: actionBackupRestored,
		Actor:  by,
		Object: models.BackupsSetting,
		After:  models.Facts{"name": restore.Backup, "effective_at": models.Moment(restore.BackTo)},
	})
}

// Reopen lets live traffic in again. It is a step of the change that two people
// have approved.
func Reopen(tx *store.Tx, by models.Agent, restore models.Restore, reason string) error {
	restore.ReopenedAt = tx.Now
	if err := lastRestore.Set(tx, restore); err != nil {
		return fmt.Errorf("reopening live traffic: %w", err)
	}
	return audit.Record(tx, models.Event{
		Action: actionTrafficReopened,
		Actor:  by,
		Object: models.RestoreSetting,
		Reason: reason,
		After:  restore.Facts(),
	})
}
