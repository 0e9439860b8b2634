package reports

import (
	"context"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// maxArchiveGap is how long the log's archive may go without a file. A running
// Gerbang always writes, so there is always one to come.
const maxArchiveGap = 15 * time.Minute

const selectArchiver = `
	select archived, last_archived_time as last,
		archived and (
			coalesce(last_failed_time > coalesce(last_archived_time, '-infinity'), false)
			or greatest(last_archived_time, stats_reset, pg_postmaster_start_time())
				< now() - make_interval(secs => ?)
		) as failing
	from pg_stat_archiver, (select current_setting('archive_mode') <> 'off' as archived) setting`

// readBackups returns what is known of the backups of db, whichever node or
// command took them.
func readBackups(ctx context.Context, db *store.DB) (models.BackupStatus, error) {
	var archive struct {
		Archived, Failing bool
		Last              time.Time
	}
	err := db.Session(ctx).Raw(selectArchiver, maxArchiveGap.Seconds()).Scan(&archive).Error
	if err != nil {
		return models.BackupStatus{}, fmt.Errorf("reading the archiver's status: %w", err)
	}
	status := models.BackupStatus{
		LogArchived: archive.Archived,
		LastLog:     archive.Last,
		LogFailing:  archive.Failing,
	}

	// The second condition lets the partial index serve.
	outcomes := []models.Action{models.BackupTested, models.BackupFailed}
	query := db.Session(ctx).Table("audit_events").Select("at, action, reason").
		Where("action in ? and action <> 'topup_succeeded'", outcomes).
		Order("at desc, id desc").Limit(1)
	latest, err := store.All[models.Event](query)
	if err != nil {
		return models.BackupStatus{}, fmt.Errorf("reading the last backup's outcome: %w", err)
	}
	if len(latest) > 0 && latest[0].Action == models.BackupFailed {
		status.Failure = latest[0].Reason
	}

	status.Kept, err = ListBackups(db.Session(ctx))
	if err != nil {
		return models.BackupStatus{}, fmt.Errorf("listing backups: %w", err)
	}
	for _, kept := range slices.Backward(status.Kept) {
		status.Last = kept.TakenAt
		if !kept.Tested.IsZero() {
			status.LastTested = kept.TakenAt
		}
	}
	return status, nil
}

// ListBackups returns the backups that the database knows of, the newest first.
func ListBackups(db *gorm.DB) ([]models.Backup, error) {
	return store.All[models.Backup](db.Table("backups").Order("taken_at desc, name desc"))
}
