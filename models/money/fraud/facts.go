package fraud

import (
	"fmt"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/watchlist"
)

// facts is what the rules need to know of some attempts, beyond the attempts
// themselves. Only what some rule asks for is read.
type facts struct {
	hits   store.Result[watchlist.Hits]
	events map[moment]map[int64]int // by rule
	usual  map[volumeKey]models.Money
}

type moment struct {
	customer string
	at       int64
}

func (f *Fraud) gather(
	tx *store.Tx,
	rules []models.Rule,
	attempts []models.Attempt,
) (facts, error) {
	batch := tx.NewBatch()
	known := f.queueFacts(batch, rules, attempts)
	if err := batch.Send(); err != nil {
		return facts{}, fmt.Errorf("reading what the fraud rules need: %w", err)
	}
	return known, nil
}

// queueFacts is gather in a batch.
func (f *Fraud) queueFacts(
	batch *store.Batch,
	rules []models.Rule,
	attempts []models.Attempt,
) facts {
	known := facts{
		hits:   store.ResultOf(batch, watchlist.Hits{}),
		events: map[moment]map[int64]int{},
		usual:  map[volumeKey]models.Money{},
	}
	needsWatchList := func(rule models.Rule) bool { return detectors[rule.Kind].needsWatchList }
	if slices.ContainsFunc(rules, needsWatchList) {
		var suspects models.Suspects
		for _, a := range attempts {
			suspects = append(suspects, a.Suspects()...)
		}
		known.hits = watchlist.QueueLookup(batch, suspects)
	}
	for _, rule := range rules {
		if countsEvents(rule) {
			known.queueEventCounts(batch, rule, attempts)
		}
		if !detectors[rule.Kind].needsUsualDay {
			continue
		}
		for _, a := range attempts {
			key := volumeOf(rule, a)
			if _, asked := known.usual[key]; !asked {
				f.queueUsual(batch, rule, key, known.usual)
			}
		}
	}
	return known
}

// complete adds the facts that are the same for every rule to an attempt.
func (f *Fraud) complete(a *models.Attempt, known facts) {
	a.Country = f.countryOf(a.Details.CustomerAddress)
	a.Events = known.events[moment{customer: a.Customer.ID, at: a.CreatedAt.UnixMicro()}]
	if hits := known.hits.Value(); len(hits) > 0 {
		a.Listed = hits.Of(a.Suspects())
	}
}

const countEvents = `
	select customer, asked, count
	from unnest($1::text[], $2::timestamptz[]) orders (customer, asked), lateral (
		select count(*) from audit_events
		where object_id = customer and object_kind = 'customer' and action = any($3)
			and at <= asked and at > asked - make_interval(mins => $4)
	) had where count > 0`

func (known facts) queueEventCounts(
	batch *store.Batch,
	rule models.Rule,
	attempts []models.Attempt,
) {
	var customers []string
	var times []time.Time
	for _, a := range attempts {
		if !a.Forwarded {
			customers = append(customers, a.Customer.ID)
			times = append(times, a.CreatedAt)
		}
	}
	if len(customers) == 0 {
		return
	}
	batch.Each(func(scan store.Scan) error {
		var customer string
		var at time.Time
		var count int
		if err := scan(&customer, &at, &count); err != nil {
			return err
		}
		key := moment{customer: customer, at: at.UnixMicro()}
		if known.events[key] == nil {
			known.events[key] = map[int64]int{}
		}
		known.events[key][rule.Number] = count
		return nil
	}, countEvents, customers, times, models.Strings(rule.Kind.Events()), rule.Limits.Minutes)
}
