package traffic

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

// Trend returns how live transactions have gone.
func (t *Traffic) Trend(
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
	speeds, err := t.topupSpeeds(ctx, actor, filter.PartnerID, days)
	if err != nil {
		return models.Trend{}, err
	}
	failures, err := store.All[tally](t.liveDays(ctx, actor, filter.PartnerID, days[0].Day).
		Where("status = 'failed'").
		Select("to_char(day, 'YYYY-MM-DD') as day, refusal, sum(count)::bigint as count").
		Group("days.day, refusal").
		Having("sum(count) > 0"))
	if err != nil {
		return models.Trend{}, fmt.Errorf("reading why transactions failed: %w", err)
	}
	return models.Trend{Days: days, Speeds: speeds, Failures: commonestFailures(days, failures)}, nil
}

// topupSpeeds returns how quickly each day's top-ups were answered, or nothing if
// there were none and Gerbang books none.
func (t *Traffic) topupSpeeds(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	days []models.DayTotals,
) ([]models.Speed, error) {
	catalogue, err := t.catalogue.Current(ctx)
	if err != nil {
		return nil, err
	}
	steps, err := store.All[tally](t.db.Session(store.MayLag(ctx)).
		Table("speed_days").
		Where("day >= ?", models.Day(days[0].Day)).
		Scopes(topupSumsOf(actor, models.ViewTotals, partnerID)).
		Select("day, within, sum(count)::bigint as count").
		Group("day, within").
		Order("within"))
	if err != nil {
		return nil, fmt.Errorf("reading the speeds of top-ups: %w", err)
	}
	if len(steps) == 0 && !catalogue.BooksTopups() {
		return nil, nil
	}
	return dailySpeeds(days, steps), nil
}

// RecentDays returns the live totals of each of the last count business days,
// ending with today.
func (t *Traffic) RecentDays(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	count int,
) ([]models.DayTotals, error) {
	first := models.StartOfDay(t.db.Now()).AddDate(0, 0, 1-count)
	stored, err := store.All[models.DayTotals](t.liveDays(ctx, actor, partnerID, first).
		Select("day, " + topupSums.totals(models.Live)).
		Group("day"))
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

// liveDays selects the sums of both kinds for each day from first on, in the columns
// of topupSums. All staff may see the provider's totals.
func (t *Traffic) liveDays(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	first time.Time,
) *gorm.DB {
	db := t.db.Session(store.MayLag(ctx))
	topups := db.Table("topup_totals").
		Select("begins as day, mode, status, refusal, count, net, fee").
		Where("span = 'day' and mode = 'live' and begins >= ?", models.Day(first)).
		Scopes(topupSumsOf(actor, models.ViewTotals, partnerID))
	forwarded := db.Table("forwarded_days").
		Select("day, mode, status, "+forwardedCause+", count, amount, 0").
		Where("mode = 'live' and day >= ?", models.Day(first)).
		Scopes(sumsOf(actor, models.ViewTotals, partnerID))
	return db.Table("(? union all ?) days", topups, forwarded)
}

// tally is a day's count of the top-ups within one time, or of the transactions with
// one refusal.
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
