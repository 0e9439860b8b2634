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
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// keyVersionFile names the oldest signing keys that are not retired. Whoever has
// older ones can make the whole database look as if they never were, so a node
// that starts needs a word from outside it.
const keyVersionFile = "key-version"

func (d CheckpointDir) keyVersion() (int, error) {
	path := filepath.Join(string(d), keyVersionFile)
	saved, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	version, err := strconv.Atoi(strings.TrimSpace(string(saved)))
	if err != nil {
		return 0, fmt.Errorf(
			"%s does not hold a number: put it back from a copy, or delete it",
			path,
		)
	}
	return version, nil
}

// RecordKeyVersion records that all keys before a version are retired.
func (d CheckpointDir) RecordKeyVersion(version int) error {
	if d == "" || version == 0 {
		return nil
	}
	noted, err := d.keyVersion()
	if err != nil || noted >= version {
		return err
	}
	return disk.Replace(filepath.Join(string(d), keyVersionFile), func(draft *os.File) error {
		_, err := fmt.Fprintln(draft, version)
		return err
	})
}

// RefuseRetiredKeys keeps a node from serving a database that has gone back to
// before a rotation.
func (d CheckpointDir) RefuseRetiredKeys(db *store.DB) error {
	if d == "" {
		return nil
	}
	noted, err := d.keyVersion()
	if err != nil || noted <= db.Keys().Floor() {
		return err
	}
	return fmt.Errorf(
		"this database has signing keys that the rotation to version %d retired, as %s records. "+
			"If you have restored a backup from before it, run `gerbang rotate-keys`. "+
			"If not, the database has been tampered with: restore a backup",
		noted,
		filepath.Join(string(d), keyVersionFile),
	)
}

// MailLogKey mails every auditor, once, that the log has a new key.
func (m *Monitor) MailLogKey(ctx context.Context) error {
	key := m.Log.Key()
	if len(key.Retired) == 0 || m.mailedKey.Load() == key.Current {
		return nil
	}
	err := m.DB.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		last, err := m.Log.Latest(ctx, 1, actionLogKeyMailed)
		if err != nil {
			return err
		}
		if len(last) > 0 && last[0].After["fingerprint"] == key.Current {
			return nil
		}
		readers, err := m.users.MailRoles(tx, []models.Role{models.Auditor}, mail.Letter{
			Template:   mail.LogKey,
			Attachment: mail.Attachment{Name: "audit-key.txt", Content: []byte(key.Text + "\n")},
			Values: map[string]string{
				"Key":    key.Current,
				"Time":   models.Moment(key.Retired[0].At),
				"Events": strconv.FormatInt(key.Retired[0].Events, 10),
			},
		})
		if err != nil {
			return err
		}
		return audit.Record(tx, models.Event{
			Action: actionLogKeyMailed,
			Actor:  models.System,
			Object: models.AuditLogSetting,
			After: models.Facts{
				"fingerprint": key.Current,
				"recipients":  strings.Join(readers, "\n"),
			},
		})
	})
	if err != nil {
		return err
	}
	m.mailedKey.Store(key.Current)
	return nil
}
