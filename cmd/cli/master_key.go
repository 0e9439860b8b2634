package cli

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

type masterKeyGroup struct {
	Status masterKeyStatusCommand `cmd:"" help:"List the versions, and what each still holds."`
	Rotate rotateMasterKeyCommand `cmd:"" help:"Move every secret to a new version, while Gerbang serves."`
	Drop   dropMasterKeyCommand   `cmd:"" help:"Forget a version that nothing needs any more."`
}

func (masterKeyGroup) Help() string {
	return "Example:\n\n  gerbang master-key rotate --data gerbang-data"
}

func (s storage) withVault(
	ctx context.Context,
	term terminal,
	work func(secrets *vault.Vault, operator string) error,
) error {
	operator, err := operatorName()
	if err != nil {
		return err
	}
	return s.withExistingDatabase(ctx, term, func(url string) error {
		return instance.WithVault(ctx, s.config(url, term), func(secrets *vault.Vault) error {
			return work(secrets, operator)
		})
	})
}

type masterKeyStatusCommand struct{ storage }

func (masterKeyStatusCommand) Help() string { return "Example:\n\n  gerbang master-key status" }

func (c *masterKeyStatusCommand) Run(ctx context.Context, term terminal) error {
	return c.withVault(ctx, term, func(secrets *vault.Vault, _ string) error {
		versions, err := secrets.Versions(ctx)
		if err != nil {
			return err
		}
		for _, key := range versions {
			term.printf("version %d: %d secrets", key.Version, key.Secrets)
			switch {
			case key.ActivatedAt.IsZero():
				term.printf(", waiting for every node to have it\n")
			case key.EmptiedAt.IsZero():
				term.printf(", in use since %s\n", models.Day(key.ActivatedAt))
			default:
				emptied := models.Day(key.EmptiedAt)
				term.printf(", needed only by backups and archives from %s or before\n", emptied)
			}
		}
		return nil
	})
}

type rotateMasterKeyCommand struct{ storage }

func (rotateMasterKeyCommand) Help() string {
	return `If the key is in a file, this adds the new version to it. Otherwise add it
yourself first.
If it is cut short, run it again.

Example:

  gerbang master-key rotate --master-key-file /etc/gerbang/master.key`
}

func (c *rotateMasterKeyCommand) Run(ctx context.Context, term terminal) error {
	return c.withVault(ctx, term, func(secrets *vault.Vault, operator string) error {
		bar := progress(term, "Rewrapping secrets")
		var moved int64
		version, err := secrets.Rotate(
			ctx,
			vault.Rotation{
				Operator: operator,
				Timeout:  20 * time.Second,
				Progress: func(done, total int64) {
					moved = done
					bar(done, total)
				},
			},
		)
		if err != nil {
			return err
		}
		term.printf(
			"Rewrapped %d secrets under version %d.\n"+
				"Back up %s now: no later backup of the database opens without it.\n",
			moved,
			version,
			secrets.Source(),
		)
		term.printf(
			"If an archive_command has the backups' public key, " +
				"give it the new one from `gerbang backup public-key`.\n",
		)
		term.printf(
			"The keys of tokens and seals are as before. " +
				"If the database has leaked too, run `gerbang rotate-keys`.\n",
		)
		return nil
	})
}

type dropMasterKeyCommand struct {
	storage
	Version      int    `arg:"" help:"The version to drop."`
	OldestBackup string `required:"" placeholder:"DATE" help:"The day of the oldest backup of the database that you keep, or none."`

	oldest time.Time
}

func (dropMasterKeyCommand) Help() string {
	return "Example:\n\n  gerbang master-key drop 1 --oldest-backup 2026-01-31"
}

func (c *dropMasterKeyCommand) AfterApply() error {
	if strings.EqualFold(c.OldestBackup, "none") {
		c.oldest = time.Now()
		return nil
	}
	day, err := models.ParseDay(c.OldestBackup)
	if err != nil || day.After(time.Now()) {
		return errors.New(
			"--oldest-backup is not a day that has come: write it as 2026-01-31, or as none",
		)
	}
	c.oldest = day
	return nil
}

func (c *dropMasterKeyCommand) Run(ctx context.Context, term terminal) error {
	return c.withVault(ctx, term, func(secrets *vault.Vault, operator string) error {
		err := secrets.Drop(ctx, operator, c.Version, c.oldest)
		if err != nil {
			return err
		}
		term.printf(
			"Version %d is dropped. Remove its line from any copy of the key that still has it.\n",
			c.Version,
		)
		return nil
	})
}
