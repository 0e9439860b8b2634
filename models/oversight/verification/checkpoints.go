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

// CheckpointDir is a directory with the last checkpoint of each day. With no name, there is none.
type CheckpointDir string

func (s CheckpointDir) files(pattern string) (paths []string, err error) {
	entries, err := os.ReadDir(string(s))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if matches, _ := filepath.Match(pattern, entry.Name()); matches {
			paths = append(paths, filepath.Join(string(s), entry.Name()))
		}
	}
	return paths, err
}

// Read returns all of its checkpoints.
func (s CheckpointDir) Read() (texts []string, err error) {
	paths, err := s.files("*.txt")
	for _, path := range paths {
		saved, readErr := os.ReadFile(path)
		texts, err = append(
			texts,
			proof.FindCheckpoints(string(saved))...), errors.Join(
			err,
			readErr,
		)
	}
	return texts, err
}

func (s CheckpointDir) newest() (path string, texts []string, err error) {
	paths, err := s.files("????-??-??.txt")
	if len(paths) == 0 {
		return "", nil, err
	}
	saved, err := os.ReadFile(paths[len(paths)-1])
	return paths[len(paths)-1], proof.FindCheckpoints(string(saved)), err
}

func (s CheckpointDir) put(checkpoint models.Checkpoint) error {
	return disk.Replace(
		filepath.Join(string(s), models.Day(checkpoint.At)+".txt"),
		func(draft *os.File) error {
			_, err := draft.WriteString(checkpoint.Text)
			return err
		},
	)
}

// SaveCheckpoint shelves the newest. If the log no longer holds the last one there, that raises the alarm, and is kept as proof.
func (i *Integrity) SaveCheckpoint(ctx context.Context) error {
	if i.shelf == "" {
		return nil
	}
	if err := i.shelf.NoteKeys(i.DB.Keys().Floor()); err != nil {
		return err
	}
	path, last, err := i.shelf.newest()
	if err != nil {
		return err
	}
	head, err := i.Log.Head(ctx, last...)
	if fault, found := errors.AsType[*models.Fault](err); found {
		if i.DB.ReportTampering(fault); len(last) == 0 {
			return nil
		}
		return os.Rename(
			path,
			fmt.Sprintf(
				"%s-contradicted-%d.txt",
				strings.TrimSuffix(path, ".txt"),
				proof.ParseUnverified(last[0]).Size,
			),
		)
	}
	if err != nil || head.Size == 0 || len(last) > 0 && last[0] == head.Text {
		return err
	}
	return i.shelf.put(head)
}

type mailing struct{}

func (mailing) Kind() string { return "mail_checkpoint" }

// MailCheckpoint sends every auditor the newest, once on each business day.
func (i *Integrity) MailCheckpoint(ctx context.Context) error {
	last, lastErr := i.Log.Latest(ctx, 1, actionCheckpointMailed)
	head, headErr := i.Log.Head(ctx)
	if _, found := errors.AsType[*models.Fault](headErr); found { // the sealer raises the alarm
		return nil
	}
	if err := errors.Join(
		lastErr,
		headErr,
	); err != nil || head.Size == 0 ||
		len(last) > 0 && models.Day(last[0].At) == models.Day(i.DB.Now()) {
		return err
	}
	return i.DB.Write(ctx, func(tx *store.Tx) error {
		events := strconv.FormatInt(head.Size, 10)
		readers, err := i.users.WriteToStaff(tx, []models.Role{models.Auditor}, mail.Letter{
			Template:   mail.Checkpoint,
			Attachment: mail.Attachment{Name: head.FileName(), Content: []byte(head.Text)},
			Values: map[string]string{
				"Events": events,
				"Time":   models.Moment(head.At),
				"File":   head.FileName(),
				"Key":    i.Log.Key().Current,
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
