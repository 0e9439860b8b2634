package fraud

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// A trial goes over the last 30 days, or as many of their latest top-ups as a
// page can wait for.
const (
	trialDays      = 30
	maxTrialTopups = 100_000

	trialPageSize = 5000
	maxShownHits  = 25
)

// selectPastOrders finds the orders that came as far as the rules, each with what its
// partner's books said just before it.
const selectPastOrders = `
	select t.*, (select name from partners where id = partner_id) as partner_name,
		status <> 'failed' or settled_at is not null as moved,
		balance_after
			+ case when status in ('succeeded', 'pending') then net + fee else 0 end as balance,
		case when @dormant and wallet = 'EMONEY' then coalesce(
			(select max(created_at) from topups earlier
				where customer = t.customer and mode = 'live' and status <> 'failed'
					and (created_at, id) < (t.created_at, t.id)),
			(select created_at from wallets where number = t.customer)
		) end as last_active_at
	from topups t
	where mode = 'live' and cast(@partner as bigint) in (0, partner_id)
		and (created_at, id) > (@at, @id)
		and (status <> 'failed' or settled_at is not null or refusal in @refusals)
	order by created_at, id limit @most`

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
	trial.Rule = rule
	err = f.db.Snapshot(ctx, func(tx *store.Tx) error {
		var earliest []time.Time
		trial.Since = models.StartOfDay(tx.Now).AddDate(0, 0, -trialDays)
		err := tx.Table("topups").
			Scopes(store.If("partner_id = ?", trial.Rule.PartnerID)).
			Where("created_at >= ?", trial.Since).
			Order("created_at desc").
			Offset(maxTrialTopups).
			Limit(1).
			Pluck("created_at", &earliest).
			Error
		if err != nil {
			return fmt.Errorf("finding where the trial starts: %w", err)
		}
		if len(earliest) > 0 {
			trial.Since = earliest[0]
		}
		return f.replay(tx, &trial)
	})
	slices.Reverse(trial.Catches)
	return trial, err
}

// pastOrder is a row of selectPastOrders.
type pastOrder struct {
	models.Topup
	Moved        bool
	Balance      models.Money
	LastActiveAt time.Time
}

// judgedRefusals returns the refusals of those failed orders that a rule would see.
func judgedRefusals(rule models.Rule) []string {
	refusals := []string{models.ErrSuspectedFraud.Key, models.ErrNoFunds.Key}
	if !detectors[rule.Kind].judgesRefused {
		return refusals
	}
	return append(refusals,
		models.ErrUnknownCustomer.Key,
		models.ErrWalletFrozen.Key,
		models.ErrWalletDormant.Key,
		models.ErrWalletClosed.Key,
		models.ErrWalletFull.Key,
		models.ErrWalletMonthly.Key,
	)
}

// replay judges the orders since the trial's start, a page at a time.
func (f *Fraud) replay(tx *store.Tx, trial *models.RuleTrial) error {
	rule := trial.Rule
	run := trialRun{
		trial:    trial,
		keepAll:  models.Exporting(tx.Statement.Context),
		memories: map[string]*memory{},
		today:    map[partnerDay]models.Money{},
	}
	last := models.Topup{CreatedAt: trial.Since}
	for {
		var page []pastOrder
		err := tx.Raw(selectPastOrders, map[string]any{
			"dormant":  rule.Kind == models.DormantAccount,
			"partner":  rule.PartnerID,
			"at":       last.CreatedAt,
			"id":       last.ID,
			"most":     trialPageSize,
			"refusals": judgedRefusals(rule),
		}).Scan(&page).Error
		if err != nil {
			return fmt.Errorf("reading past orders: %w", err)
		}
		if len(page) == 0 {
			return nil
		}
		orders := make([]models.Topup, len(page))
		for i, row := range page {
			orders[i] = row.Topup
		}
		known, err := f.gather(tx, []models.Rule{rule}, orders)
		if err != nil {
			return err
		}
		for _, row := range page {
			attempt := run.attemptOf(row)
			f.complete(&attempt, known)
			run.judge(attempt, row.Moved)
		}
		last = orders[len(orders)-1]
	}
}

// trialRun is what a trial carries from one order to the next.
type trialRun struct {
	trial    *models.RuleTrial
	keepAll  bool // every hit, and not only the latest
	memories map[string]*memory
	today    map[partnerDay]models.Money

	// reversed is the orders that count in today until their money is given back,
	// the soonest first.
	reversed []models.Topup
}

// attemptOf moves the run on to an order's time, and returns it as an attempt.
func (r *trialRun) attemptOf(row pastOrder) models.Attempt {
	for len(r.reversed) > 0 && !r.reversed[0].SettledAt.After(row.CreatedAt) {
		r.today[partnerDayOf(r.reversed[0])] -= r.reversed[0].Net
		r.reversed = r.reversed[1:]
	}
	today := r.today[partnerDayOf(row.Topup)]
	attempt := models.Attempt{Topup: row.Topup, Balance: row.Balance, Today: today}
	if !row.LastActiveAt.IsZero() {
		attempt.LastActive = models.Day(row.LastActiveAt)
	}
	return attempt
}

// judge adds an attempt to the trial, and remembers it if its money would have moved.
func (r *trialRun) judge(a models.Attempt, moved bool) {
	rule := r.trial.Rule
	subject := traceName(subjectOf(rule, a.Topup))
	if r.memories[subject] == nil && remembers(rule) {
		r.memories[subject] = new(memory)
	}
	why := judge(rule, a, r.memories[subject])
	r.record(a, why)
	blocked := why != nil && rule.Action == models.RuleBlock
	if !moved || blocked {
		return
	}
	remember(rule, a, r.memories[subject])
	r.today[partnerDayOf(a.Topup)] += a.Net
	if a.Status == models.TopupFailed || a.Status == models.TopupRefunded {
		bySettlement := func(t models.Topup, at time.Time) int { return t.SettledAt.Compare(at) }
		i, _ := slices.BinarySearchFunc(r.reversed, a.SettledAt, bySettlement)
		r.reversed = slices.Insert(r.reversed, i, a.Topup)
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
	trial.Value += a.Net
	trial.Catches = append(trial.Catches, models.RuleHit{Topup: a.Topup, Why: why})
	if !r.keepAll && len(trial.Catches) > maxShownHits {
		trial.Catches = trial.Catches[1:]
	}
}
