package cli

import (
	"context"
	"errors"
	"fmt"
	"text/tabwriter"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

type backupCommand struct {
	Take       takeBackupCommand  `cmd:"" default:"withargs" help:"Take a backup now, and test it. This is the default."`
	List       listBackupsCommand `cmd:"" help:"List the backups in a directory."`
	Test       testBackupCommand  `cmd:"" help:"Restore a backup to one side, and verify its books and its log."`
	PublicKey  publicKeyCommand   `cmd:"" help:"Print the key that backups are encrypted to, for archive-log."`
	ArchiveLog archiveLogCommand  `cmd:"" help:"Store a file of an external PostgreSQL's transaction log, as its archive_command."`
}

func (backupCommand) Help() string {
	return "Example:\n\n  gerbang backup --backup-dir /mnt/backups/gerbang"
}

// operatorAgent is whoever runs the command, as the audit log has them.
func operatorAgent() (models.Agent, error) {
	name, err := operatorName()
	return models.Agent{Name: name, Role: models.ActorSystem}, err
}

type takeBackupCommand struct {
	storage
	backupDirFlag
	takingFlags
}

func (takeBackupCommand) Help() string {
	return `It may run while Gerbang serves, and deletes nothing. For a backup each day,
give serve --backup-dir.

Example:

  gerbang backup --backup-dir /mnt/backups/gerbang`
}

func (c *takeBackupCommand) Run(ctx context.Context, term terminal) error {
	by, err := operatorAgent()
	if err != nil {
		return err
	}
	return c.withExistingDatabase(ctx, term, func(url string) error {
		config := c.storage.config(url, term)
		config.Backups = c.planFor(c.storage, c.BackupDir)
		return instance.WithBackups(ctx, config, func(backups *backup.Backups) error {
			proof, err := backups.Take(ctx, by, func(file backup.File) {
				term.printf("Took %s, of %s. Testing it.\n", file.Path, byteSize(file.Bytes))
			})
			if err != nil {
				return err
			}
			printProof(term, proof)
			return nil
		})
	})
}

func printProof(term terminal, proof backup.TestResult) {
	term.printf(
		"%s restores: its %d audit events verify, and its %d ledger entries add up.\n",
		proof.File.Name,
		proof.Events,
		proof.Entries,
	)
}

func byteSize(bytes int64) string {
	size := float64(bytes) / 1000
	units := []string{"kB", "MB", "GB", "TB"}
	for size >= 1000 && len(units) > 1 {
		size /= 1000
		units = units[1:]
	}
	return fmt.Sprintf("%.1f %s", size, units[0])
}

type listBackupsCommand struct {
	storage
	backupDirFlag
}

func (listBackupsCommand) Help() string {
	return "It needs the master key, and no database.\n\nExample:\n\n" +
		"  gerbang backup list --backup-dir /mnt/backups/gerbang"
}

func (c *listBackupsCommand) Run(ctx context.Context, term terminal) error {
	set, err := instance.BackupSet(ctx, c.backupDirFlag.config(c.storage, "", term))
	if err != nil {
		return err
	}
	files, err := set.List()
	if err != nil {
		return err
	}
	if len(files) == 0 {
		return set.ErrEmpty()
	}
	var faults []error
	table := tabwriter.NewWriter(term.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NAME\tTIER\tSIZE\tTESTED")
	for _, file := range files {
		tested := "never"
		if !file.Tested.IsZero() {
			tested = models.Moment(file.Tested)
		}
		if file.Fault != nil {
			faults = append(faults, file.Fault)
			continue
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", file.Name, file.Tier, byteSize(file.Bytes), tested)
	}
	return errors.Join(table.Flush(), errors.Join(faults...))
}

type testBackupCommand struct {
	storage
	backupDirFlag
	scratchFlag
	Backup string `arg:"" optional:"" help:"Its name or path (default: the newest)."`
}

func (testBackupCommand) Help() string {
	return `It needs the master key, and no database. If there is one, the result is
recorded in it.

Example:

  gerbang backup test gerbang-2026-01-31-020014.base.age --backup-dir /mnt/backups/gerbang`
}

func (c *testBackupCommand) Run(ctx context.Context, term terminal) error {
	by, err := operatorAgent()
	if err != nil {
		return err
	}
	set, err := instance.BackupSet(ctx, c.backupDirFlag.config(c.storage, "", term))
	if err != nil {
		return err
	}
	file, err := set.Find(c.Backup)
	if err != nil {
		return err
	}
	proof, failure := instance.TryBackup(ctx, set, file, c.scratch(c.storage))
	if failure == nil {
		printProof(term, proof)
	}
	err = c.withExistingDatabase(ctx, term, func(url string) error {
		return instance.WithBackups(
			ctx,
			c.backupDirFlag.config(c.storage, url, term),
			func(backups *backup.Backups) error {
				return backups.RecordTest(ctx, by, proof, failure)
			},
		)
	})
	if err != nil {
		fmt.Fprintf(term.err, "The result is not in the audit log: %v\n", err)
	}
	return failure
}
