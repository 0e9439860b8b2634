package verification

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/disk"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// CheckpointDir is a directory with the last checkpoint of each day. With no
// name, there is none.
type CheckpointDir string

func (d CheckpointDir) files(pattern string) ([]string, error) {
	entries, err := os.ReadDir(string(d))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	var paths []string
	for _, entry := range entries {
		if matches, _ := filepath.Match(pattern, entry.Name()); matches {
			paths = append(paths, filepath.Join(string(d), entry.Name()))
		}
	}
	return paths, nil
}

// Read returns all of the directory's checkpoints.
func (d CheckpointDir) Read() ([]string, error) {
	paths, err := d.files("*.txt")
	if err != nil {
		return nil, err
	}
	var texts []string
	for _, path := range paths {
		saved, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		texts = append(texts, proof.FindCheckpoints(string(saved))...)
	}
	return texts, nil
}

// newest returns the path of the latest day's file, and the checkpoints in it.
func (d CheckpointDir) newest() (string, []string, error) {
	paths, err := d.files("????-??-??.txt")
	if err != nil || len(paths) == 0 {
		return "", nil, err
	}
	path := paths[len(paths)-1]
	saved, err := os.ReadFile(path)
	if err != nil {
		return "", nil, err
	}
	return path, proof.FindCheckpoints(string(saved)), nil
}

func (d CheckpointDir) save(checkpoint models.Checkpoint) error {
	path := filepath.Join(string(d), models.Day(checkpoint.At)+".txt")
	return disk.Replace(path, func(draft *os.File) error {
		_, err := draft.WriteString(checkpoint.Text)
		return err
	})
}

// SaveCheckpoint writes the newest checkpoint to the directory. If the log no
// longer holds the last one there, that one raises the alarm, and is kept as
// proof.
func (m *Monitor) SaveCheckpoint(ctx context.Context) error {
	if m.dir == "" {
		return nil
	}
	if err := m.dir.RecordKeyVersion(m.DB.Keys().Floor()); err != nil {
		return err
	}
	path, last, err := m.dir.newest()
	if err != nil {
		return err
	}
	head, err := m.Log.Head(ctx, last...)
	if fault, found := errors.AsType[*models.Fault](err); found {
		m.DB.ReportTampering(fault)
		if len(last) == 0 {
			return nil
		}
		stem := strings.TrimSuffix(path, ".txt")
		size := proof.ParseUnverified(last[0]).Size
		return os.Rename(path, fmt.Sprintf("%s-contradicted-%d.txt", stem, size))
	}
	if err != nil {
		return err
	}
	unchanged := len(last) > 0 && last[0] == head.Text
	if head.Size == 0 || unchanged {
		return nil
	}
	return m.dir.save(head)
}

type mailCheckpointJob struct{}

func (mailCheckpointJob) Kind() string { return "mail_checkpoint" }

// MailCheckpoint sends every auditor the newest checkpoint, once on each business day.
func (m *Monitor) MailCheckpoint(ctx context.Context) error {
	head, err := m.Log.Head(ctx)
	if _, found := errors.AsType[*models.Fault](err); found { // the sealer raises the alarm
		return nil
	}
	if err != nil {
		return err
	}
	last, err := m.Log.Latest(ctx, 1, actionCheckpointMailed)
	if err != nil {
		return fmt.Errorf("finding the last checkpoint that was mailed: %w", err)
	}
	mailedToday := len(last) > 0 && models.Day(last[0].At) == models.Day(m.DB.Now())
	if head.Size == 0 || mailedToday {
		return nil
	}
	return m.DB.Write(ctx, func(tx *store.Tx) error {
		events := strconv.FormatInt(head.Size, 10)
		readers, err := m.users.MailRoles(tx, []models.Role{models.Auditor}, mail.Letter{
			Template:   mail.Checkpoint,
			Attachment: mail.Attachment{Name: head.FileName(), Content: []byte(head.Text)},
			Values: map[string]string{
				"Events": events,
				"Time":   models.Moment(head.At),
				"File":   head.FileName(),
				"Key":    m.Log.Key().Current,
			},
		})
		if err != nil || len(readers) == 0 {
			return err
		}
		return audit.Record(tx, models.Event{
			Action: actionCheckpointMailed,
			Actor:  models.System,
			Object: models.AuditLogSetting,
			After:  models.Facts{"events": events, "recipients": strings.Join(readers, "\n")},
		})
	})
}
