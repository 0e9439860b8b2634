package fraud

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// A trial goes over the last 30 days, or as many of their latest attempts as a
// page can wait for.
const (
	trialDays        = 30
	maxTrialAttempts = 100_000

	trialPageSize = 5000
	maxShownHits  = 25
)

// Try says what the version that input makes of base would have caught, had it
// been in force. It stores nothing. An export has every catch.
func (f *Fraud) Try(
	ctx context.Context,
	actor models.Actor,
	base models.Rule,
	input RuleInput,
) (trial models.RuleTrial, err error) {
	if err := actor.Require(models.ManageFraud); err != nil {
		return trial, err
	}
	rule, err := nextVersion(f.db.Session(ctx), base, input)
	if err != nil {
		return trial, err
	}
	trial, err = f.try(ctx, rule)
	if err != nil {
		return models.RuleTrial{}, err
	}
	trial.Loosens = base.Loosens(rule)
	return trial, nil
}

// Compare tries two versions of a rule, for whoever must decide between them.
func (f *Fraud) Compare(
	ctx context.Context,
	actor models.Actor,
	was, next models.Rule,
) (before, after models.RuleTrial, err error) {
	if err := actor.Require(models.ViewFraud); err != nil {
		return models.RuleTrial{}, models.RuleTrial{}, err
	}
	before, err = f.try(ctx, was)
	if err != nil {
		return models.RuleTrial{}, models.RuleTrial{}, err
	}
	after, err = f.try(ctx, next)
	return before, after, err
}

func (f *Fraud) try(ctx context.Context, rule models.Rule) (trial models.RuleTrial, err error) {
	err = f.db.Snapshot(ctx, func(tx *store.Tx) error {
		rules := []models.Rule{rule}
		if err := resolveScopes(tx.DB, rules); err != nil {
			return err
		}
		trial.Rule = rules[0]
		trial.Since, err = trialStart(tx, trial.Rule)
		if err != nil {
			return err
		}
		return f.replay(tx, &trial)
	})
	slices.Reverse(trial.Catches)
	return trial, err
}

// replay judges the attempts since the trial's start, a page at a time.
func (f *Fraud) replay(tx *store.Tx, trial *models.RuleTrial) error {
	rule := trial.Rule
	run := trialRun{
		trial:    trial,
		keepAll:  models.Exporting(tx.Statement.Context),
		memories: map[string]*memory{},
		today:    map[volumeKey]models.Money{},
	}
	last := pastAttempt{CreatedAt: trial.Since}
	for {
		var page []pastAttempt
		err := tx.Raw(selectPastTraffic, trafficOf(rule, last, trialPageSize)).Scan(&page).Error
		if err != nil {
			return fmt.Errorf("reading past traffic: %w", err)
		}
		if len(page) == 0 {
			return nil
		}
		attempts := make([]models.Attempt, len(page))
		for i, row := range page {
			attempts[i] = row.attempt()
		}
		known, err := f.gather(tx, []models.Rule{rule}, attempts)
		if err != nil {
			return err
		}
		for i, attempt := range attempts {
			f.complete(&attempt, known)
			attempt.Usual = known.usual[volumeOf(rule, attempt)]
			run.judge(attempt, page[i])
		}
		last = page[len(page)-1]
	}
}

// trialRun is what a trial carries from one attempt to the next.
type trialRun struct {
	trial     *models.RuleTrial
	keepAll   bool // every hit, and not only the latest
	memories  map[string]*memory
	today     map[volumeKey]models.Money
	reversals []reversal // the soonest first
}

// reversal is money that counts in its day until it is given back.
type reversal struct {
	at     time.Time
	from   volumeKey
	amount models.Money
}

// judge adds an attempt to the trial, and remembers it if its money would have moved.
func (r *trialRun) judge(a models.Attempt, past pastAttempt) {
	for len(r.reversals) > 0 && !r.reversals[0].at.After(a.CreatedAt) {
		r.today[r.reversals[0].from] -= r.reversals[0].amount
		r.reversals = r.reversals[1:]
	}
	rule := r.trial.Rule
	day := volumeOf(rule, a)
	a.Today = r.today[day]
	subject := traceName(subjectOf(rule, &a))
	if r.memories[subject] == nil && remembers(rule) {
		r.memories[subject] = new(memory)
	}
	why := judge(rule, a, r.memories[subject])
	r.record(a, why)
	blocked := why != nil && actionOn(rule, a) == models.RuleBlock
	if !past.Moved || blocked {
		return
	}

	remember(rule, a, r.memories[subject])
	counted := min(a.Amount, maxTotal-a.Today)
	r.today[day] += counted
	if past.Reversed {
		byTime := func(r reversal, at time.Time) int { return r.at.Compare(at) }
		i, _ := slices.BinarySearchFunc(r.reversals, past.ReversedAt, byTime)
		next := reversal{at: past.ReversedAt, from: day, amount: counted}
		r.reversals = slices.Insert(r.reversals, i, next)
	}
}

func (r *trialRun) record(a models.Attempt, why *models.Error) {
	trial := r.trial
	trial.Judged++
	if missing := missingData(trial.Rule, a); missing != nil {
		trial.Lacking++
		trial.Lacks = missing
	}
	if why == nil {
		return
	}
	trial.Caught++
	trial.Value = min(trial.Value+a.Amount, maxTotal)
	trial.Catches = append(trial.Catches, models.RuleHit{Attempt: a, Why: why})
	if !r.keepAll && len(trial.Catches) > maxShownHits {
		trial.Catches = trial.Catches[1:]
	}
}
