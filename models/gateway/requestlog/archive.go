package requestlog

import (
	"context"
	"encoding/json"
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

// RetentionDays is how long a request stays in the database, if there are archives.
const RetentionDays = 90

const maxRowsPerFile = 100_000

type archiveJob struct{}

func (archiveJob) Kind() string { return "archive_requests" }

func (l *Log) runArchiveJob(ctx context.Context, _ archiveJob) error {
	archived, err := l.Archive(ctx)
	if err != nil {
		return err
	}
	if archived > 0 {
		return river.JobSnooze(0) // there may be more
	}
	return nil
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

// Archive writes one file's worth of the oldest day's requests, and returns how
// many. With the last of them it drops the day's table, which costs the same
// however full that is. After a crash before the commit, the same file is written
// again.
func (l *Log) Archive(ctx context.Context) (int64, error) {
	if l.archives.dir == "" {
		return 0, nil
	}
	var archived int64
	err := l.db.Write(ctx, func(tx *store.Tx) error {
		keptFrom := models.Day(tx.Now.AddDate(0, 0, -RetentionDays))
		oldest, err := store.All[day](tx.Raw(lockOldestDay, keptFrom))
		if err != nil {
			return fmt.Errorf("finding the oldest day: %w", err)
		}
		if len(oldest) == 0 {
			return nil
		}
		d := &oldest[0]
		archived, err = l.writeNextFile(tx, d)
		if err != nil {
			return fmt.Errorf("archiving requests to %s: %w", l.archives.dir, err)
		}
		if err := forgetKeys(tx, d.ArchivedAt); err != nil {
			return err
		}
		more, err := store.Exists(d.unarchived(tx))
		if err != nil {
			return fmt.Errorf("looking for more requests: %w", err)
		}
		if more {
			return tx.Run(saveMark, d.Day, d.ArchivedAt, d.ArchivedID)
		}
		return d.drop(tx)
	})
	if err != nil {
		return 0, err
	}
	return archived, nil
}

const (
	lockOldestDay = `
		select *, request_table(day) as table from request_days
		where coalesce(last_day, day) < ? order by day limit 1 for update`
	saveMark = `update request_days set archived_at = $2, archived_id = $3 where day = $1`
)

// drop removes a day's table. The log's writers queue behind a drop that waits for
// a reader, so it soon gives up, and is tried again.
func (d *day) drop(tx *store.Tx) error {
	if err := tx.LimitLockWait(time.Second / 2); err != nil {
		return err
	}
	if err := tx.Run(`drop table ` + d.Table); err != nil {
		return fmt.Errorf("dropping %s: %w", d.Table, err)
	}
	return tx.Run(`delete from request_days where day = $1`, d.Day)
}

// writeNextFile writes the next of a day's requests to a file, and moves the
// day's mark past them.
func (l *Log) writeNextFile(tx *store.Tx, d *day) (int64, error) {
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
	note := func(r models.APIRequest) {
		ids = append(ids, r.ID)
		d.ArchivedAt = r.At
		d.ArchivedID = r.ID
		if r.Mode == models.Sandbox {
			sandboxes[r.PartnerID] = true
		}
	}
	digest, err := l.archives.write(name, key, func(file io.Writer) error {
		return encodeRequests(tx, next.Limit(maxRowsPerFile), file, note)
	})
	if err != nil {
		return 0, err
	}

	if err := keepEvidence(tx, sandboxes, ids); err != nil {
		return 0, err
	}
	err = audit.Record(tx, models.Event{
		Action: actionRequestsArchived,
		Actor:  models.System,
		After:  models.Facts{"name": name, "rows": strconv.Itoa(len(ids)), "fingerprint": digest},
	})
	if err != nil {
		return 0, err
	}
	return int64(len(ids)), nil
}

// encodeRequests writes each request of query as a line of JSON, and passes it to note.
func encodeRequests(
	tx *store.Tx,
	query *gorm.DB,
	to io.Writer,
	note func(models.APIRequest),
) error {
	rows, err := query.Rows()
	if err != nil {
		return err
	}
	defer rows.Close()
	encoder := json.NewEncoder(to)
	for rows.Next() {
		var r models.APIRequest
		if err := tx.ScanRows(rows, &r); err != nil {
			return err
		}
		if err := encoder.Encode(r); err != nil {
			return err
		}
		note(r)
	}
	return rows.Err()
}
