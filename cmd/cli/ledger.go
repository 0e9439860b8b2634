package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

type ledgerGroup struct {
	Verify verifyLedgerCommand `cmd:"" help:"Check the books, and name the first fault."`
}

func (ledgerGroup) Help() string {
	return "Example:\n\n  gerbang ledger verify --data gerbang-demo"
}

type verifyLedgerCommand struct{ storage }

func (verifyLedgerCommand) Help() string {
	return `It writes nothing, and may run while Gerbang serves. It exits 1 if the books
have a fault.

Example:

  gerbang ledger verify --database-url postgres://auditor@db/gerbang --master-key-file master.key`
}

func (v *verifyLedgerCommand) Run(ctx context.Context, term terminal) error {
	verify := func(url string) error {
		report, err := instance.VerifyLedger(
			ctx,
			v.config(url, term),
			progress(term, "Checking entries"),
		)
		if fault, found := errors.AsType[ledger.Fault](err); found {
			return fmt.Errorf("the books have a fault: %w", fault)
		}
		if err != nil {
			return err
		}
		term.printf(
			"The books balance: %d entries in %d accounts, for %d top-ups and %d fundings.\n",
			report.Entries,
			report.Accounts,
			report.Topups,
			report.Fundings,
		)
		return nil
	}
	return v.withExistingDatabase(ctx, term, verify)
}
