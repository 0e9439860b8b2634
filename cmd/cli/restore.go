package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/platform/localpg"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/views/paths"
)

type restoreCommand struct {
	storage
	backupDirFlag
	Backup  string      `arg:"" optional:"" help:"A backup's name or path, to have it back as it was taken (default: the newest, and all the log after it)."`
	At      pastInstant `placeholder:"TIME" help:"Replay the transaction log up to this time, which is in WIB unless it names a zone."`
	Replace bool        `env:"-" help:"Set aside the database that is in --data. It is not deleted."`

	DoneElsewhere bool `env:"-" help:"Restore nothing: other tools have. Only close live traffic, end all sessions and record it."`
}

func (c *restoreCommand) Validate() error {
	if c.DoneElsewhere && (c.Backup != "" || !c.At.at.IsZero() || c.Replace) {
		return errors.New(
			"--done-elsewhere restores nothing: leave out the backup's name, --at and --replace",
		)
	}
	return nil
}

func (restoreCommand) Help() string {
	return `It needs the backups and the master key, and no database. It restores into
--data, or a dump into the empty database at --database-url.
If it fails, nothing has changed. Afterwards live traffic is refused until two
people reopen it in the console.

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
	if c.DoneElsewhere {
		return c.noteRestore(ctx, term, by)
	}
	config := c.backupDirFlag.config(c.storage, "", term)
	order := backup.RestoreRequest{
		Name:        c.Backup,
		At:          c.At.at,
		DatabaseURL: c.externalURL(),
		Data:        c.Data,
		Replace:     c.Replace,
		Notices:     term.err,
	}
	if order.DatabaseURL == "" {
		config.CheckpointDir = c.ownCheckpoints()
	}
	restored, err := instance.Restore(ctx, config, order, by)
	switch {
	case errors.Is(err, localpg.ErrInUse):
		return fmt.Errorf(
			"another Gerbang is using %s: stop it, or restore into another --data",
			c.Data,
		)
	case errors.Is(err, localpg.ErrOccupied):
		return fmt.Errorf(
			"%s already holds a database: "+
				"restore into another --data, or add --replace to set that one aside",
			c.Data,
		)
	case err != nil:
		return err
	}

	term.printf(
		"Restored from %s, up to %s.\n",
		restored.From.Name,
		models.Instant(restored.Reached),
	)
	if restored.Aside != "" {
		term.printf(
			"The database that was there is in %s, which works as a --data. "+
				"Delete it when you are sure.\n",
			restored.Aside,
		)
	}
	printNextSteps(term, restored)
	return nil
}

func (c *restoreCommand) noteRestore(ctx context.Context, term terminal, by models.Agent) error {
	return c.withExistingDatabase(ctx, term, func(url string) error {
		config := c.storage.config(url, term)
		config.CheckpointDir = c.ownCheckpoints()
		restored, err := instance.NoteRestore(ctx, config, by)
		if err != nil {
			return err
		}
		term.printf("The database's last event is from %s.\n", models.Instant(restored.Reached))
		printNextSteps(term, restored)
		return nil
	})
}

func printNextSteps(term terminal, restored instance.Restored) {
	if restored.Undone != "" {
		term.printf(
			"The checkpoints from after that are in %s. Keep them: they show what was undone.\n",
			restored.Undone,
		)
	}
	if restored.Unfinished != nil {
		fmt.Fprintf(
			term.err,
			"The data is back, but recording the restore and setting later checkpoints aside "+
				"was not finished: %v\n",
			restored.Unfinished,
		)
	}
	if restored.OtherSchema {
		term.printf(
			"\nIt is of another release. Start \"gerbang serve\" once, " +
				"which migrates it and records the restore.\n",
		)
		term.printf(
			"An older Gerbang does not close live traffic: " +
				"keep that out yourself if you go back to one.\n",
		)
	}
	term.printf(`
Now run "gerbang ledger verify" and "gerbang audit verify", with the same --data and master key.
Any checkpoint from after that time, in a --checkpoint-dir or an auditor's hands, will say that the log was cut. It was: tell the auditors.

Everyone is signed out, and live traffic is refused until two people reopen it. The console's page %s says what to check.
`, paths.Restore)
}
