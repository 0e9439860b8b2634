package backup

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// logSilence is how long an archive may go without a file. A running Gerbang always writes, so there is always one to come.
const logSilence = 15 * time.Minute

// Standing returns what is known of the backups of db, whichever node or command took them.
func Standing(ctx context.Context, db *store.DB) (models.BackupStanding, error) {
	var archive struct {
		Archived, Failing bool
		Last              time.Time
	}
	archiveErr := db.Read(ctx).Raw(`select archived, last_archived_time as last,
			archived and (coalesce(last_failed_time > coalesce(last_archived_time, '-infinity'), false)
				or greatest(last_archived_time, stats_reset, pg_postmaster_start_time()) < now() - make_interval(secs => ?)) as failing
		from pg_stat_archiver, (select current_setting('archive_mode') <> 'off' as archived) setting`, logSilence.Seconds()).Scan(&archive).Error
	s := models.BackupStanding{LogArchived: archive.Archived, LastLog: archive.Last, LogFailing: archive.Failing}

	// The second condition lets the partial index serve.
	latest, latestErr := store.All[models.Event](db.Read(ctx).Table("audit_events").Select("at, action, reason").
		Where("action in ? and action <> 'topup_succeeded'", []models.Action{models.BackupTested, models.BackupFailed}).Order("at desc, id desc").Limit(1))
	if len(latest) > 0 && latest[0].Action == models.BackupFailed {
		s.Failure, s.FailedAt = latest[0].Reason, latest[0].At
	}

	var keptErr error
	s.Kept, keptErr = listed(db.Read(ctx))
	for _, kept := range slices.Backward(s.Kept) {
		if s.Last = kept.TakenAt; !kept.Tested.IsZero() {
			s.LastTested = kept.TakenAt
		}
	}
	return s, errors.Join(archiveErr, latestErr, keptErr)
}

// Standing is the package's, for these backups' database.
func (b *Backups) Standing(ctx context.Context) (models.BackupStanding, error) {
	return Standing(ctx, b.db)
}

func listed(db *gorm.DB) ([]models.Backup, error) {
	return store.All[models.Backup](db.Table("backups").Order("taken_at desc, name desc"))
}

var insertBackups = store.NewInsert("backups",
	store.Col("name", "text", func(f File) string { return f.Name }),
	store.Col("method", "text", func(f File) string { return f.Method }),
	store.Col("tier", "text", func(f File) string { return f.Tier }),
	store.Col("bytes", "bigint", func(f File) int64 { return f.Bytes }),
	store.Col("began_at", "timestamptz", func(f File) time.Time { return f.BeganAt }),
	store.Col("taken_at", "timestamptz", func(f File) time.Time { return f.TakenAt }),
	store.Col("tested", "timestamptz", func(f File) pgtype.Timestamptz { return pgtype.Timestamptz{Time: f.Tested, Valid: !f.Tested.IsZero()} }),
)

// record writes an event, and with it what the directory now holds.
func (b *Backups) record(ctx context.Context, event models.Event) error {
	files, err := b.set().own()
	if err != nil {
		return err
	}
	return b.db.Write(ctx, func(tx *store.Tx) error {
		// A test is recorded out of turn. Readers are not kept waiting.
		if err := errors.Join(tx.Run(`lock table backups in exclusive mode`), tx.Run(`delete from backups`)); err != nil {
			return err
		}
		event.Object = models.BackupsSetting
		return errors.Join(insertBackups.Run(tx, files), audit.Record(tx, event))
	})
}

// relist mends a list that is out of date, as that of a restored database is.
func (b *Backups) relist(ctx context.Context) error {
	files, filesErr := b.set().own()
	rows, rowsErr := listed(b.db.Read(ctx))
	same := slices.EqualFunc(files, rows, func(file File, row models.Backup) bool { return file.Name == row.Name && file.Tested.Equal(row.Tested) })
	if err := errors.Join(filesErr, rowsErr); err != nil || same {
		return err
	}
	return b.record(ctx, models.Event{Action: models.BackupsListed, Actor: models.System})
}
