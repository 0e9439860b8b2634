package verification

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Verifier checks a database, and writes nothing to it.
type Verifier struct {
	DB    *store.DB
	Log   *audit.Log
	Books *ledger.Ledger

	// Checks hold what a module has in force against the log and its approvals. What one
	// finds wrong is a *models.Fault.
	Checks       []store.Check
	PeriodChecks []PeriodCheck
}

// A PeriodCheck holds a period of a module's traffic against the log.
type PeriodCheck func(*store.Tx, models.Period) error

// Report is what a verification checked.
type Report struct {
	Head     models.Checkpoint
	Sealed   int64 // events that were read in the tree
	Unsealed int64 // events that had only their MACs yet
	Rows     int64
	Entries  int64
}

// span is a part of the past. With no end, it takes in all that has happened since.
type span struct {
	from  models.LogPlace
	until *models.LogPlace
}

// scope is how much a verification reads beside what is in force, which each reads whole.
type scope struct {
	spans       []span
	endsRound   bool
	checkpoints []string
	workers     int
	progress    func(done, total int64)
}

// everything is the one span that leaves nothing out.
var everything = []span{{}}

func (s scope) isEverything() bool { return len(s.spans) == 1 && s.spans[0] == span{} }

// Verify checks the whole log, the settings in force against it and against their
// approvals, and the books against it, on every core. All is read in one snapshot, so it
// is right while traffic flows. What it finds wrong is a *models.Fault.
func (v Verifier) Verify(
	ctx context.Context,
	checkpoints []string,
	progress func(done, total int64),
) (Report, error) {
	var report Report
	err := v.DB.Snapshot(ctx, func(tx *store.Tx) (err error) {
		report, err = v.verifyAll(tx, checkpoints, progress)
		return err
	})
	return report, err
}

// VerifyFrom is Verify without the traffic from before a day.
func (v Verifier) VerifyFrom(
	ctx context.Context,
	day time.Time,
	checkpoints []string,
	progress func(done, total int64),
) (Report, error) {
	var report Report
	err := v.DB.Snapshot(ctx, func(tx *store.Tx) error {
		from, err := audit.PlaceOf(tx, day)
		if err != nil {
			return err
		}
		if _, err := audit.DigestHistory(tx, from.Position); err != nil {
			return err
		}
		report, err = v.verify(tx, scope{
			spans:       []span{{from: from}},
			checkpoints: checkpoints,
			workers:     runtime.NumCPU(),
			progress:    progress,
		})
		return err
	})
	return report, err
}

func (v Verifier) verifyAll(
	tx *store.Tx,
	checkpoints []string,
	progress func(done, total int64),
) (Report, error) {
	return v.verify(tx, scope{
		spans:       everything,
		checkpoints: checkpoints,
		workers:     runtime.NumCPU(),
		progress:    progress,
	})
}

// verify names a fault in the log before any other, since the others are judged
// by the log.
func (v Verifier) verify(tx *store.Tx, s scope) (Report, error) {
	var report Report
	checks, err := v.logChecks(tx, s, &report)
	if err != nil {
		return Report{}, err
	}
	checks = append(checks, func(tx *store.Tx) (err error) {
		report.Rows, err = tx.VerifyAllSeals()
		return err
	}, v.verifyInForce)

	var periods []models.Period
	for _, part := range s.spans {
		months, err := tx.Months(part.period())
		if err != nil {
			return Report{}, err
		}
		periods = append(periods, months...)
	}
	for _, period := range periods {
		for _, check := range v.PeriodChecks {
			checks = append(checks, func(tx *store.Tx) error { return check(tx, period) })
		}
	}
	var entries atomic.Int64
	withRetired := s.isEverything() || s.endsRound
	checks = append(checks, ledger.Checks(periods, withRetired, &entries)...)

	err = tx.RunChecks(checks, s.workers, s.progress)
	if fault, found := errors.AsType[ledger.Fault](err); found {
		err = models.NewFault(models.FaultBooks, "ledger", string(fault))
	}
	report.Entries = entries.Load()
	return report, err
}

func (s span) period() models.Period {
	if s.until == nil {
		return models.Period{From: s.from.Day}
	}
	return models.Period{From: s.from.Day, Until: s.until.Day}
}

// logChecks returns the checks of the log itself, which fill in their part of the report.
func (v Verifier) logChecks(tx *store.Tx, s scope, report *Report) ([]store.Check, error) {
	size, err := audit.Size(tx)
	if err != nil {
		return nil, err
	}
	var checks, places []store.Check
	var ranges []audit.Leaves
	for _, part := range s.spans {
		whole := audit.Leaves{From: part.from.Position, Until: size}
		if part.until != nil {
			whole.Until = part.until.Position
		}
		pieces, err := audit.Divide(tx, whole)
		if err != nil {
			return nil, err
		}
		for _, piece := range pieces {
			checks = append(checks, func(tx *store.Tx) error { return audit.VerifyLeaves(tx, piece) })
		}
		places = append(places, func(tx *store.Tx) error {
			return audit.VerifyPlaces(tx, whole, part.until == nil)
		})
		ranges = append(ranges, pieces...)
		report.Sealed += whole.Until - whole.From
	}
	checks = append(checks, func(tx *store.Tx) (err error) {
		report.Head, err = v.Log.VerifyHead(tx, s.checkpoints, ranges)
		if err != nil {
			return err
		}
		report.Unsealed, err = v.Log.VerifyQueue(tx)
		return err
	})
	return append(checks, places...), nil
}

// verifyInForce compares all that is in force with the changes that approved it.
func (v Verifier) verifyInForce(tx *store.Tx) error {
	if err := tx.FindFault(unapproved, models.FaultUnapproved); err != nil {
		return err
	}
	if err := verifyDossiers(tx); err != nil {
		return err
	}
	for _, check := range v.Checks {
		if err := check(tx); err != nil {
			return err
		}
	}
	return tx.FindFault(missingFiles, models.FaultRowRemoved)
}
