package fraud

import (
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/watchlist"
)

// facts is what the rules need to know of some orders, beyond the orders
// themselves. Only what some rule asks for is read.
type facts struct {
	hits   store.Result[watchlist.Hits]
	events map[moment]map[int64]int // by rule
	usual  map[partnerDay]models.Money
}

type moment struct {
	customer string
	at       int64
}

type partnerDay struct {
	partnerID int64
	day       string
}

func (f *Fraud) gather(tx *store.Tx, rules []models.Rule, orders []models.Topup) (facts, error) {
	batch := tx.NewBatch()
	known := f.queueFacts(batch, rules, orders)
	if err := batch.Send(); err != nil {
		return facts{}, fmt.Errorf("reading what the fraud rules need: %w", err)
	}
	return known, nil
}

// queueFacts is gather in a batch.
func (f *Fraud) queueFacts(batch *store.Batch, rules []models.Rule, orders []models.Topup) facts {
	var needsWatchList, needsUsualDay bool
	for _, rule := range rules {
		needsWatchList = needsWatchList || detectors[rule.Kind].needsWatchList
		needsUsualDay = needsUsualDay || detectors[rule.Kind].needsUsualDay
	}
	known := facts{
		hits:   store.ResultOf(batch, watchlist.Hits{}),
		events: map[moment]map[int64]int{},
		usual:  map[partnerDay]models.Money{},
	}
	if needsWatchList {
		var suspects models.Suspects
		for _, order := range orders {
			suspects = append(suspects, order.Suspects()...)
		}
		known.hits = watchlist.QueueLookup(batch, suspects)
	}
	if needsUsualDay {
		for _, order := range orders {
			key := partnerDayOf(order)
			if _, read := known.usual[key]; !read {
				f.queueUsual(batch, key, known.usual)
			}
		}
	}
	for _, rule := range rules {
		if countsEvents(rule) {
			known.queueEventCounts(batch, rule, orders)
		}
	}
	return known
}

// complete adds the known facts to an attempt.
func (f *Fraud) complete(a *models.Attempt, known facts) {
	a.Country = f.countryOf(a.Details.CustomerAddress)
	a.Usual = known.usual[partnerDayOf(a.Topup)]
	a.Events = known.events[moment{customer: a.Customer, at: a.CreatedAt.UnixMicro()}]
	if hits := known.hits.Value(); len(hits) > 0 {
		a.Listed = hits.Of(a.Suspects())
	}
}

func partnerDayOf(order models.Topup) partnerDay {
	return partnerDay{partnerID: order.PartnerID, day: models.Day(order.CreatedAt)}
}

const countEvents = `
	select customer, asked, count
	from unnest($1::text[], $2::timestamptz[]) orders (customer, asked), lateral (
		select count(*) from audit_events
		where object_id = customer and object_kind = 'customer' and action = any($3)
			and at <= asked and at > asked - make_interval(mins => $4)
	) had where count > 0`

func (known facts) queueEventCounts(batch *store.Batch, rule models.Rule, orders []models.Topup) {
	customers := make([]string, len(orders))
	times := make([]time.Time, len(orders))
	for i, order := range orders {
		customers[i] = order.Customer
		times[i] = order.CreatedAt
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

// A partner's usual day is the mean of the days that it traded on in the four
// weeks before, once there are seven.
const (
	usualDaySpan    = 28
	usualDayMinDays = 7
)

const selectUsualDay = `
	select case when count(*) >= $4 then avg(net)::bigint else 0 end from topup_days
	where partner_id = $1 and mode = 'live' and status = 'succeeded'
		and day < $2::text::date and day >= $2::text::date - $3::int`

type usualDay struct {
	day string
	net models.Money
}

func (f *Fraud) queueUsual(batch *store.Batch, of partnerDay, into map[partnerDay]models.Money) {
	if cached, ok := f.usual.Load(of.partnerID); ok && cached.(usualDay).day == of.day {
		into[of] = cached.(usualDay).net
		return
	}
	into[of] = 0 // so that it is asked for once
	batch.Each(func(scan store.Scan) error {
		var net models.Money
		if err := scan(&net); err != nil {
			return err
		}
		into[of] = net
		if of.day == models.Day(batch.Tx.Now) {
			f.usual.Store(of.partnerID, usualDay{day: of.day, net: net})
		}
		return nil
	}, selectUsualDay, of.partnerID, of.day, usualDaySpan, usualDayMinDays)
}
