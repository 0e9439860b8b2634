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

	"github.com/riverqueue/river"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const (
	keptDays    = 90
	rowsInAFile = 100_000
)

type archiving struct{}

func (archiving) Kind() string { return "archive_requests" }

func (l *Log) archiveJob(ctx context.Context, _ archiving) error {
	archived, err := l.Archive(ctx)
	if err == nil && archived > 0 {
		return river.JobSnooze(0) // there may be more
	}
	return err
}

// Archive moves one file's worth of the oldest requests, all of one day, out of the database, and returns how many.
// They are deleted only once the file is on disk. After a crash between the two, the same file is written again.
func (l *Log) Archive(ctx context.Context) (archived int64, err error) {
	if l.archiveDir == "" {
		return 0, nil
	}
	err = l.db.Write(ctx, func(tx *store.Tx) error {
		// The lock on the oldest row makes a second archiver wait, and then find it gone.
		var oldest []models.APIRequest
		cutoff := models.StartOfDay(tx.Now).AddDate(0, 0, -keptDays)
		if err := tx.Raw(`select id, at from api_requests where at < ? order by at, id limit 1 for update`, cutoff).Scan(&oldest).Error; err != nil || len(oldest) == 0 {
			return err
		}
		name := fmt.Sprintf("requests-%s-%d.jsonl.gz", models.Day(oldest[0].At), oldest[0].ID)
		var ids []int64
		sandboxes := map[int64]bool{}
		digest, err := writeFile(filepath.Join(l.archiveDir, name), func(file io.Writer) error {
			rows, err := tx.Model(&models.APIRequest{}).Where("at < ?", models.StartOfDay(oldest[0].At).AddDate(0, 0, 1)).Order("at, id").Limit(rowsInAFile).Rows()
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
				if ids = append(ids, r.ID); r.Mode == models.Sandbox {
					sandboxes[r.PartnerID] = true
				}
			}
			return rows.Err()
		})
		if archived = int64(len(ids)); err != nil {
			return fmt.Errorf("archiving requests to %s: %w", l.archiveDir, err)
		}
		return errors.Join(keepEvidence(tx, sandboxes, ids), tx.Run(`delete from api_requests where id = any($1)`, ids), audit.Record(tx, models.Event{
			Action: models.RequestsArchived, Actor: models.System, After: models.Facts{"name": name, "rows": strconv.Itoa(len(ids)), "fingerprint": digest},
		}))
	})
	return archived, err
}

// writeFile compresses what fill writes into a file that is either whole or absent, and returns its SHA-256.
func writeFile(path string, fill func(io.Writer) error) (digest string, err error) {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	draft, err := os.CreateTemp(dir, ".requests-") // mode 0600
	if err != nil {
		return "", err
	}
	defer os.Remove(draft.Name())
	sum := sha256.New()
	compressed := gzip.NewWriter(io.MultiWriter(draft, sum))
	if err := errors.Join(fill(compressed), compressed.Close(), draft.Sync(), draft.Close()); err != nil {
		return "", err
	}
	if err := os.Rename(draft.Name(), path); err != nil {
		return "", err
	}
	entries, err := os.Open(dir)
	if err != nil {
		return "", err
	}
	_ = entries.Sync() // not every system can sync a directory
	return hex.EncodeToString(sum.Sum(nil)), entries.Close()
}
