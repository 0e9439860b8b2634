package cli

import (
	"context"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

type publicKeyCommand struct{ storage }

func (publicKeyCommand) Help() string {
	return `It opens nothing, so the database's host may have it. It belongs to the newest
version of the master key, and changes with each rotation.

Example:

  gerbang backup public-key --master-key-file /etc/gerbang/master.key`
}

func (c *publicKeyCommand) Run(ctx context.Context, term terminal) error {
	set, err := instance.BackupSet(ctx, c.config("", term))
	if err != nil {
		return err
	}
	key, err := set.Keyring.BackupKey(set.Keyring.Newest())
	if err != nil {
		return err
	}
	term.printf("%s\n", key)
	return nil
}

type archiveLogCommand struct {
	backupDirFlag
	PublicKey publicKey `required:"" placeholder:"KEY" help:"What 'gerbang backup public-key' prints."`
	Path      string    `arg:"" help:"The file, as PostgreSQL's %p names it."`
}

type publicKey struct{ key keys.BackupKey }

func (p *publicKey) UnmarshalText(text []byte) (err error) {
	p.key, err = keys.ParseBackupKey(string(text))
	return err
}

func (archiveLogCommand) Help() string {
	return `It needs neither the master key nor a connection. It succeeds only once the
file is on disk, and never replaces one.

Example:

  archive_command = 'gerbang backup archive-log --backup-dir /mnt/backups/gerbang --public-key 1:age1... %p'`
}

func (c *archiveLogCommand) Run() error {
	return backup.Directory(c.BackupDir).ArchiveLog(c.PublicKey.key, c.Path)
}
