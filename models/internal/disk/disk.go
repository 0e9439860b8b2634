// Package disk writes the files that must outlast a crash.
package disk

import (
	"os"
	"path/filepath"
)

// Replace puts at path what fill writes, whole and on disk, or leaves path as
// it was. The file has mode 0600, unless fill changes that.
func Replace(path string, fill func(draft *os.File) error) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	draft, err := os.CreateTemp(dir, ".draft-")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	defer draft.Close() // after a failure; a second Close does nothing
	if err := fill(draft); err != nil {
		return err
	}
	if err := draft.Sync(); err != nil {
		return err
	}
	if err := draft.Close(); err != nil {
		return err
	}
	if err := os.Rename(draft.Name(), path); err != nil {
		return err
	}
	entries, err := os.Open(dir)
	if err != nil {
		return err
	}
	_ = entries.Sync() // not every system can sync a directory
	return entries.Close()
}
