package backup

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/oversight/reports"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

var insertBackups = store.NewInsert(
	"backups",
	store.Col("name", "text", func(f File) string { return f.Name }),
	store.Col("method", "text", func(f File) string { return f.Method }),
	store.Col("tier", "text", func(f File) string { return f.Tier }),
	store.Col("bytes", "bigint", func(f File) int64 { return f.Bytes }),
	store.Col("began_at", "timestamptz", func(f File) time.Time { return f.BeganAt }),
	store.Col("taken_at", "timestamptz", func(f File) time.Time { return f.TakenAt }),
	store.Col("tested", "timestamptz", func(f File) pgtype.Timestamptz {
		return pgtype.Timestamptz{Time: f.Tested, Valid: !f.Tested.IsZero()}
	}),
)

// record writes an event, and with it what the directory now holds.
func (b *Backups) record(ctx context.Context, event models.Event) error {
	files, err := b.set().own()
	if err != nil {
		return err
	}
	return b.db.Write(ctx, func(tx *store.Tx) error {
		// A test is recorded without backupLock, so writers need this lock.
		// Readers are not kept waiting.
		if err := tx.Run(`lock table backups in exclusive mode`); err != nil {
			return fmt.Errorf("locking the list of backups: %w", err)
		}
		if err := tx.Run(`delete from backups`); err != nil {
			return fmt.Errorf("clearing the list of backups: %w", err)
		}
		if err := insertBackups.Run(tx, files); err != nil {
			return fmt.Errorf("writing the list of backups: %w", err)
		}
		event.Object = models.BackupsSetting
		return audit.Record(tx, event)
	})
}

// relist mends a list that is out of date, as that of a restored database is.
func (b *Backups) relist(ctx context.Context) error {
	files, err := b.set().own()
	if err != nil {
		return err
	}
	rows, err := reports.ListBackups(b.db.Session(ctx))
	if err != nil {
		return err
	}
	same := slices.EqualFunc(files, rows, func(file File, row models.Backup) bool {
		return file.Name == row.Name && file.Tested.Equal(row.Tested)
	})
	if same {
		return nil
	}
	return b.record(ctx, models.Event{Action: actionBackupsListed, Actor: models.System})
}
