package fraud

import (
	"context"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// A trial goes over the last 30 days, or as many of their latest top-ups as a page can wait for.
const (
	trialDays, trialTopups  = 30, 100_000
	trialPage, shownCatches = 5000, 25
)

// past selects the orders that came as far as the rules, each with what its partner's books said just before it.
const past = `select t.*, (select name from partners where id = partner_id) as partner_name,
		status <> 'failed' or settled_at is not null as moved,
		balance_after + case when status in ('succeeded', 'pending') then net + fee else 0 end as balance,
		case when @dormant and wallet = 'EMONEY' then coalesce(
			(select max(created_at) from topups earlier where customer = t.customer and mode = 'live' and status <> 'failed' and (created_at, id) < (t.created_at, t.id)),
			(select created_at from wallets where number = t.customer)) end as last_active_at
	from topups t where mode = 'live' and cast(@partner as bigint) in (0, partner_id) and (created_at, id) > (@at, @id)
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
	trial.Loosens = base.Loosens(rule)
	return trial, err
}

// Compare tries two versions of a rule, for whoever must decide between them.
func (f *Fraud) Compare(
	ctx context.Context,
	actor models.Actor,
	was, next models.Rule,
) (before, after models.RuleTrial, err error) {
	if err := actor.Require(models.ViewFraud); err != nil {
		return before, after, err
	}
	if before, err = f.try(ctx, was); err == nil {
		after, err = f.try(ctx, next)
	}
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
			Offset(trialTopups).
			Limit(1).
			Pluck("created_at", &earliest).
			Error
		if len(earliest) > 0 {
			trial.Since = earliest[0]
		}
		if err != nil {
			return err
		}
		return f.replay(tx, &trial)
	})
	slices.Reverse(trial.Catches)
	return trial, err
}

func (f *Fraud) replay(tx *store.Tx, trial *models.RuleTrial) error {
	rule, memories, today := trial.Rule, map[string]*models.Memory{}, map[partnerDay]models.Money{}
	refusals := []string{models.ErrSuspectedFraud.Key, models.ErrNoFunds.Key}
	if rule.Kind.HeedsRefused() {
		for _, refusal := range []*models.Error{models.ErrUnknownCustomer, models.ErrWalletFrozen, models.ErrWalletDormant, models.ErrWalletClosed, models.ErrWalletFull, models.ErrWalletMonthly} {
			refusals = append(refusals, refusal.Key)
		}
	}
	var undone []models.Topup // that count in today until they are given back, the soonest first
	givenBack := func(t models.Topup, at time.Time) int { return t.SettledAt.Compare(at) }
	for at, id := trial.Since, int64(0); ; {
		var page []struct {
			models.Topup
			Moved        bool
			Balance      models.Money
			LastActiveAt time.Time
		}
		err := tx.Raw(past, map[string]any{
			"dormant":  rule.Kind == models.DormantAccount,
			"partner":  rule.PartnerID,
			"at":       at,
			"id":       id,
			"most":     trialPage,
			"refusals": refusals,
		}).Scan(&page).Error
		if err != nil || len(page) == 0 {
			return err
		}
		orders := make([]models.Topup, len(page))
		for i, row := range page {
			orders[i], at, id = row.Topup, row.CreatedAt, row.ID
		}
		known, err := f.gather(tx, []models.Rule{rule}, orders)
		if err != nil {
			return err
		}
		for _, row := range page {
			for ; len(undone) > 0 && givenBack(undone[0], row.CreatedAt) <= 0; undone = undone[1:] {
				today[partnerDay{undone[0].PartnerID, models.Day(undone[0].CreatedAt)}] -= undone[0].Net
			}
			day, subject := partnerDay{
				row.PartnerID,
				models.Day(row.CreatedAt),
			}, traceName(
				rule.Subject(row.Topup),
			)
			attempt := models.Attempt{Topup: row.Topup, Balance: row.Balance, Today: today[day]}
			if f.complete(&attempt, known); !row.LastActiveAt.IsZero() {
				attempt.LastActive = models.Day(row.LastActiveAt)
			}
			if memories[subject] == nil && rule.Remembers() {
				memories[subject] = new(models.Memory)
			}
			why := rule.Judge(attempt, memories[subject])
			if note(
				trial,
				attempt,
				why,
				models.Exporting(tx.Statement.Context),
			); row.Moved &&
				(why == nil || rule.Action != models.RuleBlock) {
				rule.Remember(attempt, memories[subject])
				if today[day] += row.Net; row.Status == models.TopupFailed ||
					row.Status == models.TopupRefunded {
					place, _ := slices.BinarySearchFunc(undone, row.SettledAt, givenBack)
					undone = slices.Insert(undone, place, row.Topup)
				}
			}
		}
	}
}

func note(trial *models.RuleTrial, attempt models.Attempt, why *models.Error, keepAll bool) {
	trial.Judged++
	if lacks := trial.Rule.Lacks(attempt); lacks != nil {
		trial.Lacking, trial.Lacks = trial.Lacking+1, lacks
	}
	if why != nil {
		trial.Caught, trial.Value = trial.Caught+1, trial.Value+attempt.Net
		if trial.Catches = append(
			trial.Catches,
			models.RuleHit{Topup: attempt.Topup, Why: why},
		); !keepAll &&
			len(trial.Catches) > shownCatches {
			trial.Catches = trial.Catches[1:]
		}
	}
}
