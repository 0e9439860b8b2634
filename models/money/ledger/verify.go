package ledger

import (
	"context"
	"fmt"
	"runtime"
	"sync/atomic"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Fault is the first thing that Verify found wrong.
type Fault string

func (f Fault) Error() string { return string(f) }

func faultf(format string, args ...any) error { return Fault(fmt.Sprintf(format, args...)) }

// Report is what Verify checked.
type Report struct{ Accounts, Entries, Topups, Fundings int64 }

const countRecords = `
	select (select count(*) from accounts) as accounts,
		(select count(*) from ledger_entries) as entries,
		(select count(*) from topups) as topups,
		(select count(*) from fundings) as fundings`

// Verify checks all of the books as they stand at one moment, so it is right while
// traffic flows.
func (l *Ledger) Verify(ctx context.Context, progress func(done, total int64)) (Report, error) {
	var report Report
	err := l.db.Snapshot(ctx, func(tx *store.Tx) error {
		if err := tx.Raw(countRecords).Scan(&report).Error; err != nil {
			return fmt.Errorf("counting the ledger's records: %w", err)
		}
		months, err := tx.Months(models.Period{})
		if err != nil {
			return err
		}
		checks := Checks(months, true, new(atomic.Int64))
		return tx.RunChecks(checks, runtime.NumCPU(), progress)
	})
	return report, err
}

// Checks returns those of every balance, and of what was booked in some periods. They add the
// number of entries to checked. withRetired adds the check of each retired key's digest,
// which reads every entry, whatever the periods.
func Checks(periods []models.Period, withRetired bool, checked *atomic.Int64) []store.Check {
	var checks []store.Check
	for _, period := range periods {
		checks = append(checks, func(tx *store.Tx) error { return verifyEntries(tx, period, checked) })
	}
	if withRetired {
		checks = append(checks, verifyRetired)
	}
	for _, period := range periods {
		checks = append(checks,
			func(tx *store.Tx) error { return verifyPostings(tx, period) },
			func(tx *store.Tx) error { return search(tx, wrongTotals(period)...) },
		)
	}
	return append(checks, verifyAccounts)
}

// search runs queries that find nothing in sound books, and otherwise a sentence about a fault.
func search(tx *store.Tx, queries ...string) error {
	for _, query := range queries {
		if err := searchWith(tx, query); err != nil {
			return err
		}
	}
	return nil
}

func searchWith(tx *store.Tx, query string, args ...any) error {
	return tx.Each(scanFault, store.FirstOf(query), args...)
}

func scanFault(scan store.Scan) error {
	var fault string
	if err := scan(&fault); err != nil {
		return fmt.Errorf("reading a fault of the books: %w", err)
	}
	return Fault(fault)
}
