package topups

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// The view topup_totals has the sums of each day, month and year, by every
// column that a list is filtered by. Migration 13 explains it.

// Flush brings the speeds up to date, and the sums unless another node is doing
// so. A failure to store the speeds does not hold up the sums.
func (t *Topups) Flush(ctx context.Context) error {
	t.flushing.Lock()
	defer t.flushing.Unlock()
	return errors.Join(t.storeSpeeds(ctx), t.fold(ctx))
}

const foldMoves = `
	with moved as (
		delete from topup_moves where ctid = any(array(select ctid from topup_moves limit ?))
		returning *
	), added as (
		insert into topup_sums as old
		select s.*, mode, status, wallet, refusal, amount_band(amount),
			sum(count), sum(count * amount::numeric), sum(fee)
		from (
			select partner_id, wib_day(at) as day, mode, status, wallet, refusal,
				net as amount, sum(sign) as count, sum(sign * fee::numeric) as fee
			from moved group by 1, 2, 3, 4, 5, 6, 7
		) d, sums_of(d.partner_id, day) s
		group by 1, 2, 3, 4, 5, 6, 7, 8
		on conflict on constraint topup_sums_pkey do update
		set count = old.count + excluded.count,
			net = old.net + excluded.net,
			fee = old.fee + excluded.fee
	)
	select count(*) from moved`

// fold moves what has lately happened to top-ups into the sums. The view is
// right without that, but grows slow.
func (t *Topups) fold(ctx context.Context) error {
	const batchSize = 20_000
	for {
		var folded int
		err := t.db.Write(ctx, func(tx *store.Tx) error {
			taken, err := tx.TryLock(store.SummingLock)
			if err != nil || !taken {
				return err
			}
			return tx.Raw(foldMoves, batchSize).Scan(&folded).Error
		})
		if err != nil {
			return fmt.Errorf("updating the sums of top-ups: %w", err)
		}
		if folded < batchSize {
			return nil
		}
	}
}

// totals adds up all that the search matches. Only a customer's top-ups, and
// those in a band of amounts that a bound cuts through, are read one by one.
func (s search) totals(db *gorm.DB, actor models.Actor) (models.Totals, error) {
	var totals models.Totals
	for _, query := range s.totalsQueries(db, actor) {
		var part models.Totals
		if err := query.Scan(&part).Error; err != nil {
			return models.Totals{}, fmt.Errorf("adding up top-ups: %w", err)
		}
		totals.Count += part.Count
		totals.Succeeded += part.Succeeded
		totals.Failed += part.Failed
		totals.Net += part.Net
		totals.Fee += part.Fee
	}
	return totals, nil
}

// totalsQueries returns queries whose results add up to the search's totals.
func (s search) totalsQueries(db *gorm.DB, actor models.Actor) []*gorm.DB {
	rows := func() *gorm.DB { return s.topups(db, actor).Select(s.sums("1")) }
	lowest := roundUp(s.minNet)
	highest := roundDown(cmp.Or(s.maxNet, math.MaxInt64))
	if s.customer != "" || s.reference != "" || lowest > highest {
		return []*gorm.DB{rows()}
	}
	bands := db.Table("topup_totals").
		Scopes(partnerScope(actor, models.ViewMoney, s.partnerID), s.kinds, spans(s.period)).
		Select(s.sums("count")).
		Where("band between ? and ?", lowest, highest)
	queries := []*gorm.DB{bands}
	if s.minNet < lowest {
		queries = append(queries, rows().Where("net < ?", lowest))
	}
	if highest < s.maxNet {
		queries = append(queries, rows().Where("net > ?", highest))
	}
	return queries
}

// sums adds up rows that each stand for weight top-ups. Test money counts only
// when it alone is asked for.
func (s search) sums(weight string) string {
	paid := "status = 'succeeded' and mode = 'live'"
	if s.mode == models.Sandbox {
		paid = "status = 'succeeded'"
	}
	sum := func(value, condition, name string) string {
		const column = "coalesce(sum(%s) filter (where %s), 0)::bigint as %s"
		return fmt.Sprintf(column, value, condition, name)
	}
	return strings.Join([]string{
		sum(weight, "true", "count"),
		sum(weight, "status = 'succeeded'", "succeeded"),
		sum(weight, "status = 'failed'", "failed"),
		sum("net", paid, "net"),
		sum("fee", paid, "fee"),
	}, ", ")
}

func roundUp(amount models.Money) models.Money {
	if below := roundDown(amount); below < amount {
		return below + bandWidth(amount)
	}
	return amount
}

func roundDown(amount models.Money) models.Money { return amount - amount%bandWidth(amount) }

// bandWidth is the gap between an amount's neighbours that have two significant
// digits.
func bandWidth(amount models.Money) models.Money {
	width := models.Money(1)
	for amount/width >= 100 {
		width *= 10
	}
	return width
}

// partnerScope narrows sums to one partner's, or with no partner to all that
// the actor has that permission for. The sums of all partners together are
// under partner 0.
func partnerScope(actor models.Actor, overAll models.Permission, partnerID int64) store.Filter {
	return func(db *gorm.DB) *gorm.DB {
		if everyone, _ := actor.Scope(overAll); everyone && partnerID == 0 {
			return db.Where("partner_id = 0")
		}
		return db.Where("partner_id <> 0").Scopes(
			store.Visible(actor, models.ViewMoney, "partner_id"),
			store.If("partner_id = ?", partnerID),
		)
	}
}

// spans keeps the fewest years, months and days that make up a period.
func spans(period models.Period) store.Filter {
	from := startOfYear(1000) // PostgreSQL has no year 0
	if period.From.After(from) {
		from = period.From.In(models.WIB)
	}
	until := cmp.Or(period.Until, startOfYear(9999)).In(models.WIB)

	var conditions []string
	var values []any
	take := func(unit string, from, until time.Time) {
		if from.Before(until) {
			conditions = append(conditions, "span = ? and begins >= ? and begins < ?")
			values = append(values, unit, models.Day(from), models.Day(until))
		}
	}
	dayBefore := from.AddDate(0, 0, -1)
	months := span{
		unit:  "month",
		from:  startOfMonth(dayBefore).AddDate(0, 1, 0),
		until: startOfMonth(until),
	}
	years := span{
		unit:  "year",
		from:  startOfYear(dayBefore.Year() + 1),
		until: startOfYear(until.Year()),
	}
	// Each step takes the ragged ends off, and leaves whole months, and then
	// whole years.
	rest := span{unit: "day", from: from, until: until}
	for _, whole := range []span{months, years} {
		if whole.from.Before(whole.until) {
			take(rest.unit, rest.from, whole.from)
			take(rest.unit, whole.until, rest.until)
			rest = whole
		}
	}
	take(rest.unit, rest.from, rest.until)

	condition := cmp.Or(strings.Join(conditions, " or "), "false")
	return func(db *gorm.DB) *gorm.DB { return db.Where("("+condition+")", values...) }
}

// span is a run of whole days, months or years.
type span struct {
	unit        string
	from, until time.Time
}

func startOfMonth(day time.Time) time.Time { return day.AddDate(0, 0, 1-day.Day()) }

func startOfYear(year int) time.Time {
	return time.Date(year, time.January, 1, 0, 0, 0, 0, models.WIB)
}
