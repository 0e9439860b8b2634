package backup

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

// Set is a directory of backups and the key that opens them, which is all that
// a restore needs.
type Set struct {
	Dir     Directory
	Keyring keys.Keyring
}

// File is a backup on disk.
type File struct {
	models.Backup
	Path  string
	Fault error // why it does not open, if its header shows that much

	label label
}

const (
	nameLayout   = "gerbang-2006-01-02-150405"
	extension    = ".age"
	testedSuffix = ".tested"
)

// List returns the backups, the newest first, with any that do not open.
func (s Set) List() ([]File, error) {
	entries, err := s.Dir.entries(".")
	if err != nil {
		return nil, fmt.Errorf("the backup directory cannot be read: %w", err)
	}
	var files []File
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), extension) {
			files = append(files, s.read(s.Dir.path(entry.Name())))
		}
	}
	slices.SortFunc(files, func(a, b File) int {
		return cmp.Or(b.TakenAt.Compare(a.TakenAt), cmp.Compare(b.Name, a.Name))
	})
	assignTiers(files)
	return files, nil
}

// own is List without what does not open, which is neither counted nor ever deleted.
func (s Set) own() ([]File, error) {
	files, err := s.List()
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(files, func(f File) bool { return f.Fault != nil }), nil
}

// Find returns the backup with that name or path, or with none, the newest.
func (s Set) Find(name string) (File, error) {
	if name == "" {
		files, err := s.List()
		if err != nil {
			return File{}, err
		}
		if len(files) == 0 {
			return File{}, s.ErrEmpty()
		}
		return files[0], files[0].Fault
	}
	for _, path := range []string{s.Dir.path(name), name} {
		if _, err := os.Stat(path); err == nil {
			file := s.read(path)
			return file, file.Fault
		}
	}
	return File{}, fmt.Errorf("there is no backup %s in %s: see `gerbang backup list`", name, s.Dir)
}

// ErrEmpty is what to say of a set that has no backup.
func (s Set) ErrEmpty() error {
	return fmt.Errorf(
		"there is no backup in %s: check --backup-dir, or take one with `gerbang backup`",
		s.Dir,
	)
}

func (s Set) read(path string) File {
	f := File{Path: path, Backup: models.Backup{Name: filepath.Base(path)}}
	f.Fault = unseal(path, s.Keyring, func(l label, _ io.Reader) error {
		f.label = l
		if l.Method != models.BaseBackup && l.Method != models.DumpBackup {
			return fmt.Errorf("%s is not a backup of the database: see `gerbang backup list`", path)
		}
		return nil
	})
	f.Method = f.label.Method
	f.BeganAt = f.label.At
	f.TakenAt = f.label.At
	stamp, _, _ := strings.Cut(f.Name, ".")
	if finished, err := time.ParseInLocation(nameLayout, stamp, models.WIB); err == nil {
		f.TakenAt = finished
	}
	if info, err := os.Stat(path); err == nil {
		f.Bytes = info.Size()
	}
	if mark, err := os.ReadFile(path + testedSuffix); err == nil {
		f.Tested, _ = time.Parse(time.RFC3339, strings.TrimSpace(string(mark)))
	}
	return f
}
