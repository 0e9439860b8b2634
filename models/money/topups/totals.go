package topups

import (
	"cmp"
	"context"
	"math"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// The view topup_totals has the sums of each day, month and year, by every column that a list is filtered by. Migration 13 explains it.

// fold moves what has lately happened to top-ups into the sums. The view is right without that, but not for long quick.
func (t *Topups) fold(ctx context.Context) error {
	const most = 20_000
	for folded := most; folded == most; {
		folded = 0
		err := t.db.Write(ctx, func(tx *store.Tx) error {
			if taken, err := tx.TryLock(store.SummingLock); !taken {
				return err
			}
			return tx.Raw(`with moved as (delete from topup_moves where ctid = any(array(select ctid from topup_moves limit ?)) returning *), added as (
					insert into topup_sums as old
					select s.*, mode, status, wallet, refusal, amount_band(amount), sum(count), sum(count * amount::numeric), sum(fee) from (
						select partner_id, wib_day(at) as day, mode, status, wallet, refusal, net as amount, sum(sign) as count, sum(sign * fee::numeric) as fee
						from moved group by 1, 2, 3, 4, 5, 6, 7
					) d, sums_of(d.partner_id, day) s group by 1, 2, 3, 4, 5, 6, 7, 8
					on conflict on constraint topup_sums_pkey do update set count = old.count + excluded.count, net = old.net + excluded.net, fee = old.fee + excluded.fee
				) select count(*) from moved`, most).
				Scan(&folded).
				Error
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// whose narrows sums to one partner's, or with none to all that the actor has that permission for.
func whose(actor models.Actor, overAll models.Permission, partnerID int64) store.Filter {
	return func(db *gorm.DB) *gorm.DB {
		if everyone, _ := actor.Scope(overAll); everyone && partnerID == 0 {
			return db.Where("partner_id = 0")
		}
		return db.Where("partner_id <> 0").
			Scopes(store.Visible(actor, models.ViewMoney, "partner_id"), store.If("partner_id = ?", partnerID))
	}
}

// totals adds up all that the search matches. Only a customer's top-ups, and those in a band of amounts that a bound cuts through, are read one by one.
func (s search) totals(db *gorm.DB, actor models.Actor) (totals models.Totals, err error) {
	least, most := s.least, cmp.Or(s.most, math.MaxInt64)
	lowest, highest := roundUp(least), roundDown(most)
	parts := []*gorm.DB{s.topups(db, actor).Select(s.sums("1"))}
	if s.customer == "" && s.reference == "" && lowest <= highest {
		bands := db.Table("topup_totals").
			Scopes(whose(actor, models.ViewMoney, s.partnerID), s.kinds, spans(s.period)).
			Select(s.sums("count"))
		parts = []*gorm.DB{bands.Where("band between ? and ?", lowest, highest)}
		if least < lowest {
			parts = append(parts, s.topups(db, actor).Where("net < ?", lowest).Select(s.sums("1")))
		}
		if highest < s.most {
			parts = append(parts, s.topups(db, actor).Where("net > ?", highest).Select(s.sums("1")))
		}
	}
	for _, part := range parts {
		var sum models.Totals
		if err := part.Scan(&sum).Error; err != nil {
			return totals, err
		}
		totals = totals.Plus(sum)
	}
	return totals, nil
}

// bandWidth is the gap between an amount's neighbours that have two significant digits.
func bandWidth(amount models.Money) (width models.Money) {
	for width = 1; amount/width >= 100; {
		width *= 10
	}
	return width
}

func roundDown(amount models.Money) models.Money { return amount - amount%bandWidth(amount) }

func roundUp(amount models.Money) models.Money {
	if below := roundDown(amount); below < amount {
		return below + bandWidth(amount)
	}
	return amount
}

// spans keeps the fewest years, months and days that make up a period.
func spans(period models.Period) store.Filter {
	year := func(n int) time.Time { return time.Date(n, time.January, 1, 0, 0, 0, 0, models.WIB) }
	from, until := year(1000), cmp.Or(period.Until, year(9999)).In(models.WIB)
	if period.From.After(from) { // PostgreSQL has no year 0
		from = period.From.In(models.WIB)
	}
	var conditions []string
	var values []any
	take := func(span string, from, until time.Time) {
		if from.Before(until) {
			conditions, values = append(
				conditions,
				"span = ? and begins >= ? and begins < ?",
			), append(
				values,
				span,
				models.Day(from),
				models.Day(until),
			)
		}
	}
	month := func(at time.Time) time.Time { return at.AddDate(0, 0, 1-at.Day()) }
	// Each step takes the ragged ends off, and leaves whole months, and then whole years.
	span := "day"
	for _, whole := range []struct {
		span        string
		from, until time.Time
	}{
		{"month", month(from.AddDate(0, 0, -1)).AddDate(0, 1, 0), month(until)},
		{"year", year(from.AddDate(0, 0, -1).Year() + 1), year(until.Year())},
	} {
		if whole.from.Before(whole.until) {
			take(span, from, whole.from)
			take(span, whole.until, until)
			span, from, until = whole.span, whole.from, whole.until
		}
	}
	take(span, from, until)
	return func(db *gorm.DB) *gorm.DB {
		return db.Where("("+cmp.Or(strings.Join(conditions, " or "), "false")+")", values...)
	}
}

// sums adds up rows that each stand for weight top-ups. Test money counts only when it alone is asked for.
func (s search) sums(weight string) string {
	paid := "status = 'succeeded' and mode = 'live'"
	if s.mode == models.Sandbox {
		paid = "status = 'succeeded'"
	}
	sum := func(value, condition, name string) string {
		return "coalesce(sum(" + value + ") filter (where " + condition + "), 0)::bigint as " + name
	}
	return strings.Join([]string{
		sum(
			weight,
			"true",
			"count",
		),
		sum(weight, "status = 'succeeded'", "succeeded"),
		sum(weight, "status = 'failed'", "failed"),
		sum("net", paid, "net"),
		sum("fee", paid, "fee"),
	}, ", ")
}
