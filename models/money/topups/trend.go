package topups

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// speedSteps is the times, in milliseconds, that orders are counted within. The last is past any answer.
var speedSteps = []int{
	1,
	2,
	3,
	5,
	7,
	10,
	15,
	20,
	30,
	50,
	75,
	100,
	150,
	250,
	500,
	1000,
	2000,
	4000,
	6000,
}

type speedStep struct {
	Day       string
	PartnerID int64
	Within    int
}

// speeds is the counts that this node has not stored yet.
type speeds struct {
	mu     sync.Mutex
	counts map[speedStep]int64
}

func (s *speeds) count(partnerID int64, at time.Time, took time.Duration) {
	step, _ := slices.BinarySearch(speedSteps, int((took+time.Millisecond-1)/time.Millisecond))
	day, within := models.Day(at), speedSteps[min(step, len(speedSteps)-1)]
	s.mu.Lock()
	defer s.mu.Unlock()
	s.counts[speedStep{day, partnerID, within}]++
	s.counts[speedStep{day, 0, within}]++ // all partners together
}

type speedCount struct {
	speedStep
	Count int64
}

var addSpeeds = store.NewSet(
	`insert into speed_days as d select * from given order by 1, 2, 3 on conflict (day, partner_id, within) do update set count = d.count + excluded.count`,
	store.Col("day", "text", func(c speedCount) string { return c.Day }),
	store.Col("partner_id", "bigint", func(c speedCount) int64 { return c.PartnerID }),
	store.Col("within", "int", func(c speedCount) int { return c.Within }),
	store.Col("count", "bigint", func(c speedCount) int64 { return c.Count }),
)

// Flush brings the speeds up to date, and the sums unless another node is doing so.
func (t *Topups) Flush(ctx context.Context) error {
	t.flushing.Lock()
	defer t.flushing.Unlock()
	return errors.Join(t.storeSpeeds(ctx), t.fold(ctx))
}

// storeSpeeds stores the times that this node has counted. They are only for a chart, so if that fails they are dropped.
func (t *Topups) storeSpeeds(ctx context.Context) error {
	t.speeds.mu.Lock()
	var counts []speedCount
	for step, count := range t.speeds.counts {
		counts = append(counts, speedCount{step, count})
	}
	clear(t.speeds.counts)
	t.speeds.mu.Unlock()
	if len(counts) == 0 {
		return nil
	}
	return t.db.Write(ctx, func(tx *store.Tx) error { return addSpeeds.Run(tx, counts) })
}

// liveDays selects the sums of each day from first on. All staff may see the provider's totals.
func (t *Topups) liveDays(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	first time.Time,
) *gorm.DB {
	return t.db.Session(store.MayLag(ctx)).
		Table("topup_totals").
		Where("span = 'day' and mode = 'live' and begins >= ?", models.Day(first)).
		Scopes(whose(actor, models.ViewTotals, partnerID))
}

// RecentDays returns the live totals of each of the last count business days, ending with today.
func (t *Topups) RecentDays(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	count int,
) ([]models.DayTotals, error) {
	first := models.StartOfDay(t.db.Now()).AddDate(0, 0, 1-count)
	stored, err := store.All[models.DayTotals](
		t.liveDays(ctx, actor, partnerID, first).
			Select("begins as day, " + search{}.sums("count")).
			Group("begins"),
	)
	days := make([]models.DayTotals, count)
	for i := range days {
		days[i].Day = first.AddDate(0, 0, i)
		// A date arrives as its midnight in UTC, which is the same day in WIB.
		if at := slices.IndexFunc(
			stored,
			func(d models.DayTotals) bool { return models.Day(d.Day) == models.Day(days[i].Day) },
		); at >= 0 {
			days[i].Totals = stored[at].Totals
		}
	}
	return days, err
}

const (
	trendDays      = 30
	commonFailures = 5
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
) (trend models.Trend, err error) {
	problems := filter.check()
	count := cmp.Or(
		filter.Days,
		trendDays,
	)
	if err := errors.Join(actor.Require(models.ViewMoney), problems.Err()); err != nil {
		return trend, err
	}
	if trend.Days, err = t.RecentDays(ctx, actor, filter.PartnerID, count); err != nil {
		return trend, err
	}
	first := trend.Days[0].Day
	steps, stepsErr := store.All[tally](
		t.db.Session(store.MayLag(ctx)).
			Table("speed_days").
			Where("day >= ?", models.Day(first)).
			Scopes(whose(actor, models.ViewTotals, filter.PartnerID)).
			Select("day, within, sum(count)::bigint as count").
			Group("day, within").
			Order("within"),
	)
	failures, failuresErr := store.All[tally](
		t.liveDays(ctx, actor, filter.PartnerID, first).Where("status = 'failed'").
			Select("to_char(begins, 'YYYY-MM-DD') as day, refusal, sum(count)::bigint as count").
			Group("begins, refusal").Having("sum(count) > 0"),
	)

	causes := map[string]models.Failure{}
	for i, day := range trend.Days {
		own := on(day.Day, steps)
		trend.Speeds = append(
			trend.Speeds,
			models.Speed{Median: percentile(own, 50), P95: percentile(own, 95)},
		)
		for _, failed := range on(day.Day, failures) {
			cause := causes[failed.Refusal]
			if cause.ByDay == nil {
				cause = models.Failure{Refusal: failed.Refusal, ByDay: make([]int64, count)}
			}
			cause.Count, cause.ByDay[i] = cause.Count+failed.Count, failed.Count
			causes[failed.Refusal] = cause
		}
	}
	trend.Failures = slices.SortedFunc(maps.Values(causes), func(a, b models.Failure) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Refusal, b.Refusal))
	})[:min(len(causes), commonFailures)]
	return trend, errors.Join(stepsErr, failuresErr)
}

// tally is a day's count of the orders within one time, or of those with one refusal.
type tally struct {
	Day, Refusal string
	Within       int
	Count        int64
}

func on(day time.Time, tallies []tally) []tally {
	name := models.Day(day)
	return slices.DeleteFunc(slices.Clone(tallies), func(t tally) bool { return t.Day != name })
}

// percentile returns the first of the rising steps that has that share of the orders within it.
func percentile(steps []tally, percent int64) time.Duration {
	var all, seen int64
	for _, step := range steps {
		all += step.Count
	}
	for _, step := range steps {
		if seen += step.Count; 100*seen >= percent*all {
			return time.Duration(step.Within) * time.Millisecond
		}
	}
	return 0
}
