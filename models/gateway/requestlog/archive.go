package requestlog

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/riverqueue/river"
	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// KeptDays is how long a request stays in the database, if there are archives.
const KeptDays = 90

const rowsInAFile = 100_000

type archiving struct{}

func (archiving) Kind() string { return "archive_requests" }

func (l *Log) archiveJob(ctx context.Context, _ archiving) error {
	archived, err := l.Archive(ctx)
	if err == nil && archived > 0 {
		return river.JobSnooze(0) // there may be more
	}
	return err
}

// day is one of the log's tables, by its first day, and how much of it is in files.
type day struct {
	Day, Table string
	ArchivedAt time.Time
	ArchivedID int64
}

func (d *day) unarchived(tx *store.Tx) *gorm.DB {
	return tx.Table(d.Table).Where("(at, id) > (?, ?)", d.ArchivedAt, d.ArchivedID)
}

// Archive writes one file's worth of the oldest day's requests, and returns how many. With the last of them it drops the day's table,
// which costs the same however full that is. After a crash before the commit, the same file is written again.
func (l *Log) Archive(ctx context.Context) (archived int64, err error) {
	if l.archives.dir == "" {
		return 0, nil
	}
	err = l.db.Write(ctx, func(tx *store.Tx) error {
		var oldest []day
		err := tx.Raw(`select *, request_table(day) as table from request_days where coalesce(last_day, day) < ? order by day limit 1 for update`,
			models.Day(tx.Now.AddDate(0, 0, -KeptDays))).
			Scan(&oldest).
			Error
		if err != nil || len(oldest) == 0 {
			return err
		}
		d := &oldest[0]
		if archived, err = l.fileNext(tx, d); err != nil {
			return fmt.Errorf("archiving requests to %s: %w", l.archives.dir, err)
		}
		more, err := store.Exists(d.unarchived(tx))
		if err != nil {
			return err
		}
		if more {
			return tx.Run(
				`update request_days set archived_at = $2, archived_id = $3 where day = $1`,
				d.Day,
				d.ArchivedAt,
				d.ArchivedID,
			)
		}
		// The log's writers queue behind a drop that waits for a reader, so it soon gives up, and is tried again.
		return errors.Join(
			tx.LimitLockWait(time.Second/2),
			tx.Run(`drop table `+d.Table),
			tx.Run(`delete from request_days where day = $1`, d.Day),
		)
	})
	return archived, err
}

// fileNext writes the next of a day's requests to a file, and moves the day's mark past them.
func (l *Log) fileNext(tx *store.Tx, d *day) (count int64, err error) {
	next := d.unarchived(tx).Order("at, id").Session(&gorm.Session{})
	first, err := store.All[models.APIRequest](next.Select("id, at").Limit(1))
	if err != nil || len(first) == 0 {
		return 0, err
	}
	// A quarter's table fills many files, and none has requests of two days.
	firstDay := models.Day(first[0].At)
	next = next.Where("at < (? || ' 00:00+07')::timestamptz + interval '24 hours'", firstDay)
	name := fmt.Sprintf("requests-%s-%d%s", firstDay, first[0].ID, encryptedSuffix)
	key, err := l.archives.secrets.BackupKey()
	if err != nil {
		return 0, err
	}
	if err := register(tx, name, key); err != nil {
		return 0, err
	}
	var ids []int64
	sandboxes := map[int64]bool{}
	digest, err := l.archives.write(name, key, func(file io.Writer) error {
		rows, err := next.Limit(rowsInAFile).Rows()
		if err != nil {
			return err
		}
		defer rows.Close()
		for encoder := json.NewEncoder(file); rows.Next(); {
			var r models.APIRequest
			if err := tx.ScanRows(rows, &r); err != nil {
				return err
			}
			if err := encoder.Encode(r); err != nil {
				return err
			}
			if ids, d.ArchivedAt, d.ArchivedID = append(
				ids,
				r.ID,
			), r.At, r.ID; r.Mode == models.Sandbox {
				sandboxes[r.PartnerID] = true
			}
		}
		return rows.Err()
	})
	if err != nil {
		return 0, err
	}
	return int64(
			len(ids),
		), errors.Join(
			keepEvidence(tx, sandboxes, ids),
			audit.Record(tx, models.Event{
				Action: actionRequestsArchived,
				Actor:  models.System,
				After: models.Facts{
					"name":        name,
					"rows":        strconv.Itoa(len(ids)),
					"fingerprint": digest,
				},
			}),
		)
}
