package ledger

import (
	"context"
	"fmt"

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

// Verify checks the books as they stand at one moment, so it is right while
// traffic flows. It calls progress now and then with the number of entries
// checked so far, and the number in all.
func (l *Ledger) Verify(ctx context.Context, progress func(done, total int64)) (Report, error) {
	var report Report
	err := l.db.Snapshot(ctx, func(tx *store.Tx) error {
		if err := tx.Raw(countRecords).Scan(&report).Error; err != nil {
			return fmt.Errorf("counting the ledger's records: %w", err)
		}
		_, err := l.VerifyIn(tx, func(done int64) { progress(done, report.Entries) })
		return err
	})
	return report, err
}

// VerifyIn is Verify in the caller's snapshot. It returns the number of entries
// checked, beside a fault too.
func (l *Ledger) VerifyIn(tx *store.Tx, progress func(done int64)) (int64, error) {
	checked, err := verifyEntries(tx, progress)
	if err != nil {
		return checked, err
	}
	for _, search := range faultSearches {
		var faults []Fault
		if err := tx.Raw(store.FirstOf(search)).Scan(&faults).Error; err != nil {
			return checked, fmt.Errorf("searching the books for faults: %w", err)
		}
		if len(faults) > 0 {
			return checked, faults[0]
		}
	}
	return checked, nil
}

// verifyEntries checks each entry's seal, and that it carries on from the entry
// before it in its account.
func verifyEntries(tx *store.Tx, progress func(done int64)) (int64, error) {
	var done int64
	var previous models.Entry
	retired := newRetiredEntries(tx.Keys())
	err := eachEntry(tx, func(e sealedEntry) error {
		key := e.sealedBy(tx.Keys())
		if key == nil {
			return faultf("entry %d does not match its seal: "+
				"it was edited, or not written by Gerbang", e.ID)
		}
		retired.add(key, e)
		if previous.AccountID != e.AccountID {
			previous = models.Entry{}
		}
		if previous.BalanceAfter+e.Amount != e.BalanceAfter {
			return faultf("entry %d starts from %s, but account %d stood at %s: "+
				"an entry before it was removed or added",
				e.ID, e.BalanceAfter-e.Amount, e.AccountID, previous.BalanceAfter)
		}
		previous = e.Entry
		done++
		if done%10_000 == 0 {
			progress(done)
		}
		return nil
	})
	progress(done)
	if err != nil {
		return done, err
	}
	return done, retired.check()
}

func eachEntry(tx *store.Tx, visit func(sealedEntry) error) error {
	const query = `
		select id, at, account_id, amount, balance_after,
			coalesce(topup_id, 0), coalesce(funding_id, 0), seal
		from ledger_entries order by account_id, id`
	return tx.Each(func(scan store.Scan) error {
		var e sealedEntry
		err := scan(
			&e.ID, &e.At, &e.AccountID, &e.Amount, &e.BalanceAfter,
			&e.TopupID, &e.FundingID, &e.seal,
		)
		if err != nil {
			return fmt.Errorf("reading an entry: %w", err)
		}
		return visit(e)
	}, query)
}
