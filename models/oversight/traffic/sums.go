package traffic

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// addend names the columns of a table that can be added up to models.Totals.
type addend struct{ count, amount, fee string }

var (
	topupRows     = addend{count: "1", amount: "net", fee: "fee"}
	topupSums     = addend{count: "count", amount: "net", fee: "fee"}
	forwardedRows = addend{count: "1", amount: "amount", fee: "0"}
	forwardedSums = addend{count: "count", amount: "amount", fee: "0"}
)

// totals returns the columns of models.Totals. Test money counts only when it alone
// is asked for.
func (a addend) totals(mode models.Mode) string {
	paid := "status = 'succeeded' and mode = 'live'"
	if mode == models.Sandbox {
		paid = "status = 'succeeded'"
	}
	return strings.Join([]string{
		sum(a.count, "true", "count"),
		sum(a.count, "status = 'succeeded'", "succeeded"),
		sum(a.count, "status = 'failed'", "failed"),
		sum(a.count, "status = 'unknown'", "unknown"),
		sum(a.amount, paid, "net"),
		sum(a.fee, paid, "fee"),
	}, ", ")
}

func sum(value, condition, name string) string {
	const column = "least(coalesce(sum(%s) filter (where %s), 0), %d)::bigint as %s"
	return fmt.Sprintf(column, value, condition, int64(models.MaxTotal), name)
}

// sumsOf narrows sums to one partner's, or with no partner to all that the actor
// has that permission for.
func sumsOf(actor models.Actor, overAll models.Permission, partnerID int64) store.Filter {
	return func(db *gorm.DB) *gorm.DB {
		if everyone, _ := actor.Scope(overAll); everyone && partnerID == 0 {
			return db
		}
		return search{actor: actor, Filter: Filter{PartnerID: partnerID}}.visible(db)
	}
}

// topupSumsOf is sumsOf for the sums of top-ups, which have all partners together
// under partner 0. Migration 13 explains them.
func topupSumsOf(actor models.Actor, overAll models.Permission, partnerID int64) store.Filter {
	return func(db *gorm.DB) *gorm.DB {
		if everyone, _ := actor.Scope(overAll); everyone && partnerID == 0 {
			return db.Where("partner_id = 0")
		}
		return sumsOf(actor, overAll, partnerID)(db.Where("partner_id <> 0"))
	}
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
