package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/verification"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

type rotateKeysCommand struct {
	storage
	CheckpointDir string   `placeholder:"DIR" help:"The same as serve has (default: checkpoints, under --data)."`
	Checkpoint    []string `sep:"none" placeholder:"PATH" help:"A file, or a directory of files, with more checkpoints that the log must hold. May be repeated."`
	DespiteFaults bool     `env:"-" help:"Finish although the database does not verify. A row that is not as the log last saw it then stops working."`
}

func (rotateKeysCommand) Help() string {
	return `It rotates the master key, and then the keys of tokens, seals, PINs and the
audit log, while Gerbang serves.
It verifies the database on the way, and stops at a fault. If it stops, or is
cut short, run it again.

Example:

  gerbang rotate-keys --master-key-file /etc/gerbang/master.key --checkpoint from-the-auditor/`
}

func (c *rotateKeysCommand) Run(ctx context.Context, term terminal) error {
	operator, err := operatorName()
	if err != nil {
		return err
	}
	if c.CheckpointDir == "" {
		c.CheckpointDir = c.ownCheckpoints()
	}
	saved, err := verification.CheckpointDir(c.CheckpointDir).Read()
	if err != nil {
		return err
	}
	given, err := readCheckpoints(c.Checkpoint)
	if err != nil {
		return err
	}
	rotation := verification.Rotation{
		Operator:      operator,
		Checkpoints:   append(given, saved...),
		DespiteFaults: c.DespiteFaults,
		NodeTimeout:   20 * time.Second,
		Drain:         3 * time.Second,
		Progress:      func(doing string) func(done, total int64) { return progress(term, doing) },
	}
	return c.withExistingDatabase(ctx, term, func(url string) error {
		config := c.config(url, term)
		if len(saved) > 0 { // or else this is no node's directory
			config.CheckpointDir = c.CheckpointDir
		}
		rotated, err := instance.RotateKeys(ctx, config, rotation)
		if err != nil {
			return c.explain(err)
		}
		printRotated(term, rotated, len(rotation.Checkpoints))
		if len(rotated.Refused) > 0 && !c.DespiteFaults {
			return errors.New(
				"the database was tampered with during the rotation: " +
					"read the audit log from its start on",
			)
		}
		return nil
	})
}

func (c *rotateKeysCommand) explain(err error) error {
	fault, found := errors.AsType[*models.Fault](err)
	if !found {
		return err
	}
	fix := "Mend it and run this again, or add --despite-faults"
	if c.DespiteFaults {
		fix = "The log cannot grow from there: restore a backup, and run this again"
	}
	return fmt.Errorf(
		"the old keys are not retired yet, since the audit has a fault: %w. %s",
		fault,
		fix,
	)
}

func printRotated(term terminal, rotated verification.RotationResult, checkpoints int) {
	if rotated.Resumed {
		term.printf(
			"This finished a rotation that had been begun. " +
				"If you did not begin it, or its keys may have leaked since, rotate again.\n",
		)
	}
	term.printf(
		"The keys are at version %d, and all older ones are retired. Rows sealed anew: %d.\n",
		rotated.Version,
		rotated.Resealed,
	)
	if len(rotated.Refused) > 0 {
		term.printf(
			"These rows could not be trusted, and are no longer honoured:\n  %s\n",
			strings.Join(rotated.Refused, "\n  "),
		)
	}
	if checkpoints == 0 {
		term.printf(
			"The log was held against no checkpoint. " +
				"Only one can show that it was rewritten: " +
				"run `gerbang audit verify --checkpoint`.\n",
		)
	}
	term.printf(`
1. Back up the master key, and then the database.
2. Give any archive_command the new line from `+"`gerbang backup public-key`"+`.
3. The auditors are mailed the log's new key. Confirm it to them by telephone or by letter:

  %s
`, rotated.LogKey)
}
