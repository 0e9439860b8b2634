package requestlog

import (
	"compress/gzip"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/disk"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// An archive is lines of JSON under gzip, encrypted as a backup is. The first
// ones were not encrypted.
const (
	plainSuffix     = ".jsonl.gz"
	encryptedSuffix = ".jsonl.gz.age"
	archiveLabel    = `{"kind":"requests"}`
)

// Archives is the directory that old requests go to. With no name, there is none.
type Archives struct {
	db      *store.DB
	secrets *vault.Vault
	dir     string
}

// NewArchives returns the archives in dir.
func NewArchives(db *store.DB, secrets *vault.Vault, dir string) Archives {
	return Archives{db: db, secrets: secrets, dir: dir}
}

// write encrypts what fill writes into a file that is either whole or absent, and
// returns its SHA-256.
func (a Archives) write(
	name string,
	key keys.BackupKey,
	fill func(io.Writer) error,
) (string, error) {
	sum := sha256.New()
	err := disk.Replace(filepath.Join(a.dir, name), func(draft *os.File) error {
		encrypted, err := key.Encrypt(io.MultiWriter(draft, sum), []byte(archiveLabel))
		if err != nil {
			return err
		}
		compressed := gzip.NewWriter(encrypted)
		if err := fill(compressed); err != nil {
			return err
		}
		if err := compressed.Close(); err != nil {
			return err
		}
		return encrypted.Close()
	})
	if err != nil {
		return "", err
	}
	return hex.EncodeToString(sum.Sum(nil)), nil
}

// register keeps the version of the master key that a file needs from being dropped.
func register(tx *store.Tx, name string, key keys.BackupKey) error {
	const upsert = `
		insert into request_archives values ($1, $2)
		on conflict (name) do update set master_version = $2`
	return tx.Run(upsert, name, key.Version)
}

// ListArchives returns the paths of the archives in a directory, by their days.
func ListArchives(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var paths []string
	for _, entry := range entries {
		name := entry.Name()
		if strings.HasPrefix(name, "requests-") &&
			(IsPlain(name) || strings.HasSuffix(name, encryptedSuffix)) {
			paths = append(paths, filepath.Join(dir, name))
		}
	}
	// Within a day, the shorter id is the earlier.
	const dayEnds = len("requests-2006-01-02")
	slices.SortStableFunc(paths, func(a, b string) int {
		a = strings.TrimSuffix(filepath.Base(a), ".age")
		b = strings.TrimSuffix(filepath.Base(b), ".age")
		byDay := strings.Compare(a[:min(dayEnds, len(a))], b[:min(dayEnds, len(b))])
		if byDay != 0 {
			return byDay
		}
		return len(a) - len(b)
	})
	return paths, nil
}

// IsPlain reports whether an archive is one that was written without encryption.
func IsPlain(path string) bool { return strings.HasSuffix(path, plainSuffix) }

// ReadArchive writes an archive's requests, one JSON object to a line. A plain
// one needs no key.
func ReadArchive(to io.Writer, path string, keyring keys.Keyring) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := decode(to, file, keyring); err != nil {
		return fmt.Errorf("reading %s: %w", path, err)
	}
	return nil
}

var errNotAnArchive = errors.New(
	"it is not an archive of the request log, or its beginning is damaged",
)

func decode(to io.Writer, file *os.File, keyring keys.Keyring) error {
	var compressed io.Reader = file
	if !IsPlain(file.Name()) {
		label, content, err := keyring.OpenBackup(file)
		if errors.Is(err, keys.ErrNotABackup) {
			return errNotAnArchive
		}
		if err != nil {
			return err
		}
		if string(label) != archiveLabel {
			return errNotAnArchive
		}
		compressed = content
	}
	lines, err := gzip.NewReader(compressed)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, lines) //nolint:gosec // it streams, to where the operator has asked
	return err
}

// Encrypt brings each archive under the newest version of the master key, and
// returns how many it had to write. A plain one is deleted once its encrypted
// copy is on disk and in the log.
func (a Archives) Encrypt(
	ctx context.Context,
	operator string,
	progress func(done, total int64),
) (written int, err error) {
	key, err := a.secrets.BackupKey()
	if err != nil {
		return 0, err
	}
	paths, err := ListArchives(a.dir)
	if err != nil {
		return 0, err
	}
	for i, path := range paths {
		current, err := a.isUnder(ctx, path, key)
		if err != nil {
			return written, err
		}
		if !current {
			if err := a.encrypt(ctx, operator, path, key); err != nil {
				return written, err
			}
			written++
		}
		progress(int64(i+1), int64(len(paths)))
	}
	return written, nil
}

// isUnder asks the file as well as the database, since either may have come back
// from a backup.
func (a Archives) isUnder(ctx context.Context, path string, key keys.BackupKey) (bool, error) {
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer file.Close()
	if keys.BackupVersion(file) != key.Version {
		return false, nil
	}
	registered := a.db.Session(ctx).
		Table("request_archives").
		Where("name = ? and master_version = ?", filepath.Base(path), key.Version)
	return store.Exists(registered)
}

func (a Archives) encrypt(ctx context.Context, operator, path string, key keys.BackupKey) error {
	name := filepath.Base(path)
	if IsPlain(name) {
		name = strings.TrimSuffix(name, plainSuffix) + encryptedSuffix
	}
	before, err := digestOf(path)
	if err != nil {
		return err
	}
	after, err := a.write(name, key, func(to io.Writer) error {
		return ReadArchive(to, path, a.secrets.Keyring())
	})
	if err != nil {
		return err
	}
	err = a.db.Write(ctx, func(tx *store.Tx) error {
		if err := register(tx, name, key); err != nil {
			return err
		}
		event := models.KeyEvent(actionArchiveEncrypted, operator, key.Version)
		event.Before = models.Facts{"name": filepath.Base(path), "fingerprint": before}
		event.After["name"] = name
		event.After["fingerprint"] = after
		return audit.Record(tx, event)
	})
	if err != nil || !IsPlain(path) {
		return err
	}
	return os.Remove(path)
}

func digestOf(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, file); err != nil {
		return "", err
	}
	return hex.EncodeToString(sum.Sum(nil)), nil
}

// Missing names the archives that were written, and are not in the directory.
func (a Archives) Missing(ctx context.Context) ([]string, error) {
	var names, missing []string
	err := a.db.Session(ctx).Table("request_archives").Order("name").Pluck("name", &names).Error
	if err != nil {
		return nil, fmt.Errorf("listing the archives that were written: %w", err)
	}
	for _, name := range names {
		_, err := os.Stat(filepath.Join(a.dir, name))
		if errors.Is(err, fs.ErrNotExist) {
			missing = append(missing, name)
		} else if err != nil {
			return nil, err
		}
	}
	return missing, nil
}

// Forget lets go of archives that were destroyed, so that they need no version of
// the master key.
func (a Archives) Forget(ctx context.Context, operator string, names []string) error {
	return a.db.Write(ctx, func(tx *store.Tx) error {
		if err := tx.Run(`delete from request_archives where name = any($1)`, names); err != nil {
			return err
		}
		return audit.Record(tx, models.Event{
			Action: actionArchivesForgotten,
			Actor:  models.Agent{Name: operator, Role: models.ActorSystem},
			Object: models.MasterKeySetting,
			After: models.Facts{
				"rows": strconv.Itoa(len(names)),
				"path": strings.Join(names, "\n"),
			},
		})
	})
}
