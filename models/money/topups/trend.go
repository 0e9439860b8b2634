package topups

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const (
	defaultTrendDays = 30
	commonFailures   = 5
)

// MaxTrendDays is the longest trend.
const MaxTrendDays = 90

// TrendFilter chooses whose trend is shown, and over how many days. Both are
// optional.
type TrendFilter struct {
	models.Input

	PartnerID int64
	Days      int
}

// check normalises the filter, and returns what is wrong with it.
func (f *TrendFilter) check() models.Problems {
	problems := f.Problems()
	inRange := models.UnlessZero(models.DaysBetween(1, MaxTrendDays))
	f.Days = models.Validate(&problems, "days", f.Days, inRange)
	return problems
}

// Trend returns how live top-ups have gone.
func (t *Topups) Trend(
	ctx context.Context,
	actor models.Actor,
	filter TrendFilter,
) (models.Trend, error) {
	if err := actor.Require(models.ViewMoney); err != nil {
		return models.Trend{}, err
	}
	if err := filter.check().Err(); err != nil {
		return models.Trend{}, err
	}
	days, err := t.RecentDays(ctx, actor, filter.PartnerID, cmp.Or(filter.Days, defaultTrendDays))
	if err != nil {
		return models.Trend{}, err
	}
	first := days[0].Day

	steps, err := store.All[tally](t.db.Session(store.MayLag(ctx)).
		Table("speed_days").
		Where("day >= ?", models.Day(first)).
		Scopes(partnerScope(actor, models.ViewTotals, filter.PartnerID)).
		Select("day, within, sum(count)::bigint as count").
		Group("day, within").
		Order("within"))
	if err != nil {
		return models.Trend{}, fmt.Errorf("reading the speeds of top-ups: %w", err)
	}
	failures, err := store.All[tally](t.liveDays(ctx, actor, filter.PartnerID, first).
		Where("status = 'failed'").
		Select("to_char(begins, 'YYYY-MM-DD') as day, refusal, sum(count)::bigint as count").
		Group("begins, refusal").
		Having("sum(count) > 0"))
	if err != nil {
		return models.Trend{}, fmt.Errorf("reading why top-ups failed: %w", err)
	}
	return models.Trend{
		Days:     days,
		Speeds:   dailySpeeds(days, steps),
		Failures: commonestFailures(days, failures),
	}, nil
}

// RecentDays returns the live totals of each of the last count business days,
// ending with today.
func (t *Topups) RecentDays(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	count int,
) ([]models.DayTotals, error) {
	first := models.StartOfDay(t.db.Now()).AddDate(0, 0, 1-count)
	stored, err := store.All[models.DayTotals](t.liveDays(ctx, actor, partnerID, first).
		Select("begins as day, " + search{}.sums("count")).
		Group("begins"))
	if err != nil {
		return nil, fmt.Errorf("reading the totals of recent days: %w", err)
	}
	byDay := map[string]models.Totals{}
	for _, row := range stored {
		// A date arrives as its midnight in UTC, which is the same day in WIB.
		byDay[models.Day(row.Day)] = row.Totals
	}
	days := make([]models.DayTotals, count)
	for i := range days {
		day := first.AddDate(0, 0, i)
		days[i] = models.DayTotals{Day: day, Totals: byDay[models.Day(day)]}
	}
	return days, nil
}

// liveDays selects the sums of each day from first on. All staff may see the
// provider's totals.
func (t *Topups) liveDays(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	first time.Time,
) *gorm.DB {
	return t.db.Session(store.MayLag(ctx)).
		Table("topup_totals").
		Where("span = 'day' and mode = 'live' and begins >= ?", models.Day(first)).
		Scopes(partnerScope(actor, models.ViewTotals, partnerID))
}

// tally is a day's count of the orders within one time, or of those with one
// refusal.
type tally struct {
	Day, Refusal string
	Within       int
	Count        int64
}

func talliesOn(day time.Time, tallies []tally) []tally {
	name := models.Day(day)
	return slices.DeleteFunc(slices.Clone(tallies), func(t tally) bool { return t.Day != name })
}

func dailySpeeds(days []models.DayTotals, steps []tally) []models.Speed {
	daily := make([]models.Speed, len(days))
	for i, day := range days {
		own := talliesOn(day.Day, steps)
		daily[i] = models.Speed{Median: percentile(own, 50), P95: percentile(own, 95)}
	}
	return daily
}

// percentile returns the first of the rising steps that has that share of the
// orders within it.
func percentile(steps []tally, percent int64) time.Duration {
	var all, seen int64
	for _, step := range steps {
		all += step.Count
	}
	for _, step := range steps {
		seen += step.Count
		if 100*seen >= percent*all {
			return time.Duration(step.Within) * time.Millisecond
		}
	}
	return 0
}

func commonestFailures(days []models.DayTotals, failures []tally) []models.Failure {
	causes := map[string]models.Failure{}
	for i, day := range days {
		for _, failed := range talliesOn(day.Day, failures) {
			cause, seen := causes[failed.Refusal]
			if !seen {
				cause = models.Failure{Refusal: failed.Refusal, ByDay: make([]int64, len(days))}
			}
			cause.Count += failed.Count
			cause.ByDay[i] = failed.Count
			causes[failed.Refusal] = cause
		}
	}
	sorted := slices.SortedFunc(maps.Values(causes), func(a, b models.Failure) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Refusal, b.Refusal))
	})
	return sorted[:min(len(sorted), commonFailures)]
}
