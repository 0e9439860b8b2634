package reports

import (
	"context"
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// logSilence is how long an archive may go without a file. A running Gerbang always writes, so there is always one to come.
const logSilence = 15 * time.Minute

// ReadBackups returns what is known of the backups of db, whichever node or command took them.
func ReadBackups(ctx context.Context, db *store.DB) (models.BackupStatus, error) {
	var archive struct {
		Archived, Failing bool
		Last              time.Time
	}
	archiveErr := db.Session(ctx).Raw(`select archived, last_archived_time as last,
			archived and (coalesce(last_failed_time > coalesce(last_archived_time, '-infinity'), false)
				or greatest(last_archived_time, stats_reset, pg_postmaster_start_time()) < now() - make_interval(secs => ?)) as failing
		from pg_stat_archiver, (select current_setting('archive_mode') <> 'off' as archived) setting`, logSilence.Seconds()).Scan(&archive).Error
	s := models.BackupStatus{
		LogArchived: archive.Archived,
		LastLog:     archive.Last,
		LogFailing:  archive.Failing,
	}

	// The second condition lets the partial index serve.
	latest, latestErr := store.All[models.Event](
		db.Session(ctx).Table("audit_events").Select("at, action, reason").
			Where("action in ? and action <> 'topup_succeeded'", []models.Action{models.BackupTested, models.BackupFailed}).
			Order("at desc, id desc").Limit(1),
	)
	if len(latest) > 0 && latest[0].Action == models.BackupFailed {
		s.Failure, s.FailedAt = latest[0].Reason, latest[0].At
	}

	var keptErr error
	s.Kept, keptErr = ListBackups(db.Session(ctx))
	for _, kept := range slices.Backward(s.Kept) {
		if s.Last = kept.TakenAt; !kept.Tested.IsZero() {
			s.LastTested = kept.TakenAt
		}
	}
	return s, errors.Join(archiveErr, latestErr, keptErr)
}

// ListBackups returns those that the database knows of, the newest first.
func ListBackups(db *gorm.DB) ([]models.Backup, error) {
	return store.All[models.Backup](db.Table("backups").Order("taken_at desc, name desc"))
}
