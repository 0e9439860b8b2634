package backup

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// Directory is where backups and the transaction log are kept.
type Directory string

const draftPrefix = ".unfinished-"

func (d Directory) path(name string) string { return filepath.Join(string(d), name) }

// entries lists a directory within d, which need not have been made yet.
func (d Directory) entries(dir string) ([]fs.DirEntry, error) {
	entries, err := os.ReadDir(d.path(dir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return entries, err
}

// A draft is a file that is whole and on disk, and has yet to get its name.
type draft string

// draft writes a draft in a directory within d. The caller discards it, whether
// or not it has been given a name.
func (d Directory) draft(dir string, write func(io.Writer) error) (draft, error) {
	top, err := d.make(dir)
	if err != nil {
		return "", fmt.Errorf("the backup directory cannot be written: %w", err)
	}
	file, err := os.CreateTemp(d.path(dir), draftPrefix)
	if err != nil {
		return "", fmt.Errorf("the backup directory cannot be written: %w", err)
	}
	share(file.Name(), top, top.Mode().Perm()&^0o111)
	if err := errors.Join(writeAndSync(file, write), file.Close()); err != nil {
		os.Remove(file.Name())
		return "", err
	}
	return draft(file.Name()), nil
}

func writeAndSync(file *os.File, write func(io.Writer) error) error {
	if err := write(file); err != nil {
		return err
	}
	return file.Sync()
}

// make creates a directory within d, and returns the owner and mode of d itself.
func (d Directory) make(dir string) (fs.FileInfo, error) {
	if dir == "." {
		if err := os.MkdirAll(string(d), 0o700); err != nil {
			return nil, err
		}
		return os.Stat(string(d))
	}
	top, err := d.make(filepath.Dir(dir))
	if err != nil {
		return nil, err
	}
	err = os.Mkdir(d.path(dir), 0o700)
	if errors.Is(err, fs.ErrExist) {
		return top, nil
	}
	if err != nil {
		return nil, err
	}
	share(d.path(dir), top, top.Mode()&(fs.ModePerm|fs.ModeSetgid))
	return top, syncDir(filepath.Dir(d.path(dir)))
}

// share gives something new the backup directory's owner and rights, as far as
// it may: root, Gerbang and PostgreSQL all work there.
func share(path string, top fs.FileInfo, mode fs.FileMode) {
	_ = chownLike(path, top)
	_ = os.Chmod(path, mode)
}

// name gives the draft its name. It fails with fs.ErrExist rather than replace a file.
func (d draft) name(name string) error {
	dir := filepath.Dir(string(d))
	path := filepath.Join(dir, name)
	if err := os.Link(string(d), path); err != nil { // not every share has links
		if _, err := os.Lstat(path); err == nil {
			return fs.ErrExist
		}
		return d.replace(name)
	}
	return syncDir(dir)
}

func (d draft) replace(name string) error {
	dir := filepath.Dir(string(d))
	if err := os.Rename(string(d), filepath.Join(dir, name)); err != nil {
		return err
	}
	return syncDir(dir)
}

func (d draft) discard() { os.Remove(string(d)) }

// sweep removes the drafts of writers that were killed. What it leaves only
// wastes space.
func (d Directory) sweep(dir string) {
	entries, _ := d.entries(dir)
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), draftPrefix) {
			continue
		}
		info, err := entry.Info()
		if err != nil {
			continue
		}
		if time.Since(info.ModTime()) > time.Hour {
			os.Remove(d.path(filepath.Join(dir, entry.Name())))
		}
	}
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	_ = dir.Sync() // not every system can sync a directory
	return dir.Close()
}
