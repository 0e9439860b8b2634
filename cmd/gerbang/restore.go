package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/localpg"
	"github.com/gerbang-snap/gerbang/models/provider"
)

type restoreCommand struct {
	storage
	backupDirFlag
	Backup  string      `arg:"" optional:"" help:"A backup's name or path, to have it back as it was taken (default: the newest, and all the log after it)."`
	At      pastInstant `placeholder:"TIME" help:"Replay the transaction log up to this time, which is in WIB unless it names a zone."`
	Replace bool        `env:"-" help:"Set aside the database that is in --data. It is not deleted."`
}

func (restoreCommand) Help() string {
	return `It needs the backups and the master key, and no database. It restores into --data, or a dump into the empty database at --database-url.
If it fails, nothing has changed.

Examples:

  gerbang restore --backup-dir /mnt/backups/gerbang --master-key-file master.key --data gerbang-data
  gerbang restore --backup-dir /mnt/backups/gerbang --at "2026-01-31 14:30" --replace`
}

type pastInstant struct{ at time.Time }

func (p *pastInstant) UnmarshalText(text []byte) (err error) {
	if p.at, err = models.ParseInstant(string(text), time.Now()); err != nil {
		return fmt.Errorf("%q is not a time: %w", text, err)
	}
	if p.at.After(time.Now()) {
		return fmt.Errorf("%s has not come yet: check its date and its zone", models.Instant(p.at))
	}
	return nil
}

func (c *restoreCommand) Run(ctx context.Context, term terminal) error {
	by, err := operatorAgent()
	if err != nil {
		return err
	}
	config := c.backupDirFlag.config(c.storage, "", term)
	order := backup.Order{Name: c.Backup, At: c.At.at, DatabaseURL: c.externalURL(), Data: c.Data, Replace: c.Replace, Notices: term.err}
	if order.DatabaseURL == "" {
		config.CheckpointDir = c.ownCheckpoints()
	}
	restored, err := provider.Restore(ctx, config, order, by)
	switch {
	case errors.Is(err, localpg.ErrInUse):
		return fmt.Errorf("another Gerbang is using %s: stop it, or restore into another --data", c.Data)
	case errors.Is(err, localpg.ErrOccupied):
		return fmt.Errorf("%s already holds a database: restore into another --data, or add --replace to set that one aside", c.Data)
	case err != nil:
		return err
	}

	term.printf("Restored from %s, up to %s.\n", restored.From.Name, models.Instant(restored.Reached))
	if restored.Aside != "" {
		term.printf("The database that was there is in %s, which works as a --data. Delete it when you are sure.\n", restored.Aside)
	}
	if restored.Undone != "" {
		term.printf("The checkpoints from after that are in %s. Keep them: they show what was undone.\n", restored.Undone)
	}
	if restored.Unfinished != nil {
		fmt.Fprintf(term.err, "The data is back, but recording the restore and setting later checkpoints aside was not finished: %v\n", restored.Unfinished)
	}
	term.printf(`
Now run "gerbang ledger verify" and "gerbang audit verify", with the same --data and master key.
Any checkpoint from after that time, in a --checkpoint-dir or an auditor's hands, will say that the log was cut. It was: tell the auditors.
`)
	return nil
}
