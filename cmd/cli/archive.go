package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

type archiveGroup struct {
	Read    readArchiveCommand    `cmd:"" help:"Print archived requests as lines of JSON."`
	Encrypt encryptArchiveCommand `cmd:"" help:"Bring every archive under the newest version of the master key."`
}

func (archiveGroup) Help() string { return "Example:\n\n  gerbang archive read /mnt/archive" }

type readArchiveCommand struct {
	storage
	Paths []string `arg:"" name:"path" help:"An archive, or a directory of them."`
}

func (readArchiveCommand) Help() string {
	return `It needs the master key, and no database. Customers' numbers are not masked.

Example:

  gerbang archive read --master-key-file master.key /mnt/archive/requests-2026-01-31-*`
}

func (c *readArchiveCommand) Run(ctx context.Context, term terminal) error {
	files, err := archivesAt(c.Paths)
	if err != nil {
		return err
	}
	var keyring keys.Keyring
	if slices.ContainsFunc(files, func(file string) bool { return !requestlog.IsPlain(file) }) {
		keyring, err = instance.MasterKeyring(ctx, c.config("", term))
		if err != nil {
			return err
		}
	}
	for _, file := range files {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := requestlog.ReadArchive(term.out, file, keyring); err != nil {
			return err
		}
	}
	return nil
}

func archivesAt(paths []string) (files []string, err error) {
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		if !info.IsDir() {
			files = append(files, path)
			continue
		}
		found, err := requestlog.ListArchives(path)
		if err != nil {
			return nil, err
		}
		if len(found) == 0 {
			return nil, fmt.Errorf(
				"%s has no archive of the request log: "+
					"give the directory that serve has as --archive-dir",
				path,
			)
		}
		files = append(files, found...)
	}
	return files, nil
}

type encryptArchiveCommand struct {
	storage
	Dir           string `arg:"" type:"existingdir" help:"The directory of the archives."`
	ForgetMissing bool   `env:"-" help:"Take the archives that are not there as destroyed, so that they hold no version of the master key."`
}

func (encryptArchiveCommand) Help() string {
	return `It encrypts each archive that is in the clear, or under an older version, and
replaces it.
If it is cut short, run it again.

Example:

  gerbang archive encrypt /mnt/archive`
}

func (c *encryptArchiveCommand) Run(ctx context.Context, term terminal) error {
	operator, err := operatorName()
	if err != nil {
		return err
	}
	return c.withExistingDatabase(ctx, term, func(url string) error {
		config := c.config(url, term)
		config.ArchiveDir = c.Dir
		return instance.WithArchives(ctx, config, func(archives requestlog.Archives) error {
			return c.encrypt(ctx, term, archives, operator)
		})
	})
}

func (c *encryptArchiveCommand) encrypt(
	ctx context.Context,
	term terminal,
	archives requestlog.Archives,
	operator string,
) error {
	written, err := archives.Encrypt(ctx, operator, progress(term, "Encrypting archives"))
	if err != nil {
		return err
	}
	term.printf("Archives encrypted: %d. Replace any copies that you keep of them.\n", written)
	missing, err := archives.Missing(ctx)
	if err != nil || len(missing) == 0 {
		return err
	}
	if !c.ForgetMissing {
		term.printf(
			"Archives that are not in %s: "+
				"%d, such as %s. Each still needs its version of the master key.\n",
			c.Dir,
			len(missing),
			missing[0],
		)
		term.printf("Run this where they are or, if they were destroyed, with --forget-missing.\n")
		return nil
	}
	if err := archives.Forget(ctx, operator, missing); err != nil {
		return err
	}
	term.printf("Archives forgotten: %d.\n", len(missing))
	return nil
}

// warnOfPlainArchives points to those that were written in the clear, which
// once went under --data by default.
func (s *settings) warnOfPlainArchives(p *instance.Instance) {
	for _, dir := range slices.Compact([]string{s.ArchiveDir, filepath.Join(s.Data, "archive")}) {
		files, err := requestlog.ListArchives(dir)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			p.Config.Logger.Warn(
				"the archives of the request log cannot be listed",
				"cause",
				err.Error(),
			)
		}
		if slices.ContainsFunc(files, requestlog.IsPlain) {
			p.Config.Logger.Warn(
				"archives of the request log hold customers' numbers in the clear",
				"fix",
				"gerbang archive encrypt "+dir,
			)
		}
	}
}
