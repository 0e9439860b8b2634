package requests

import (
	"compress/gzip"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/riverqueue/river"
	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/disk"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// KeptDays is how long a request stays in the database.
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

// day is one of the log's tables, and how much of it is in files.
type day struct {
	Day, Table string
	ArchivedAt time.Time
	ArchivedID int64
}

// Archive writes one file's worth of the oldest day's requests, and returns how many. With the last of them it drops the day's table,
// which costs the same however full that is. After a crash before the commit, the same file is written again.
func (l *Log) Archive(ctx context.Context) (archived int64, err error) {
	if l.archiveDir == "" {
		return 0, nil
	}
	err = l.db.Write(ctx, func(tx *store.Tx) error {
		var oldest []day
		err := tx.Raw(`select *, request_table(day) as table from request_days where day < ? order by day limit 1 for update`,
			models.Day(tx.Now.AddDate(0, 0, -KeptDays))).Scan(&oldest).Error
		if err != nil || len(oldest) == 0 {
			return err
		}
		d := &oldest[0]
		if archived, err = l.fileNext(tx, d); err != nil {
			return fmt.Errorf("archiving requests to %s: %w", l.archiveDir, err)
		}
		if archived == rowsInAFile {
			return tx.Run(`update request_days set archived_at = $2, archived_id = $3 where day = $1`, d.Day, d.ArchivedAt, d.ArchivedID)
		}
		// The log's writers queue behind a drop that waits for a reader, so it soon gives up, and is tried again.
		return errors.Join(tx.LimitLockWait(time.Second/2), tx.Run(`drop table `+d.Table), tx.Run(`delete from request_days where day = $1`, d.Day))
	})
	return archived, err
}

// fileNext writes the next of a day's requests to a file, and moves the day's mark past them.
func (l *Log) fileNext(tx *store.Tx, d *day) (count int64, err error) {
	next := tx.Table(d.Table).Where("(at, id) > (?, ?)", d.ArchivedAt, d.ArchivedID).Order("at, id").Session(&gorm.Session{})
	var first []int64
	if err := next.Limit(1).Pluck("id", &first).Error; err != nil || len(first) == 0 {
		return 0, err
	}
	name := fmt.Sprintf("requests-%s-%d.jsonl.gz", d.Day, first[0])
	var ids []int64
	sandboxes := map[int64]bool{}
	digest, err := writeFile(filepath.Join(l.archiveDir, name), func(file io.Writer) error {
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
			if ids, d.ArchivedAt, d.ArchivedID = append(ids, r.ID), r.At, r.ID; r.Mode == models.Sandbox {
				sandboxes[r.PartnerID] = true
			}
		}
		return rows.Err()
	})
	if err != nil {
		return 0, err
	}
	return int64(len(ids)), errors.Join(keepEvidence(tx, sandboxes, ids), audit.Record(tx, models.Event{
		Action: models.RequestsArchived, Actor: models.System, After: models.Facts{"name": name, "rows": strconv.Itoa(len(ids)), "fingerprint": digest},
	}))
}

// writeFile compresses what fill writes into a file that is either whole or absent, and returns its SHA-256.
func writeFile(path string, fill func(io.Writer) error) (digest string, err error) {
	sum := sha256.New()
	err = disk.Replace(path, func(draft *os.File) error {
		compressed := gzip.NewWriter(io.MultiWriter(draft, sum))
		return errors.Join(fill(compressed), compressed.Close())
	})
	return hex.EncodeToString(sum.Sum(nil)), err
}
