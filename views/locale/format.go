package locale

import (
	"context"
	"fmt"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/gerbang-snap/gerbang/models"
)

// Number writes 1.250.000 in Indonesian, and 1,250,000 in English.
func Number[N ~int | ~int64 | ~uint64](ctx context.Context, n N) string {
	printer := message.NewPrinter(language.Make(string(Of(ctx))))
	return printer.Sprintf("%d", int64(n))
}

// Amount writes money as a number, with sen only if it has any.
func Amount(ctx context.Context, amount models.Money) string {
	return amount.In(Of(ctx))
}

// Money writes Rp 1.250.000.
func Money(ctx context.Context, amount models.Money) string {
	if digits, negative := strings.CutPrefix(Amount(ctx, amount), "−"); negative {
		return "−Rp " + digits
	}
	return "Rp " + Amount(ctx, amount)
}

// Percent writes part of whole. It rounds down, so that only all of it is 100%.
func Percent(ctx context.Context, part, whole int64) string {
	if whole == 0 {
		return "–"
	}
	tenths := part * 1000 / whole
	if tenths == 0 && part > 0 {
		return "<0" + T(ctx, "format.decimal") + "1%"
	}
	if tenths%10 == 0 {
		return fmt.Sprintf("%d%%", tenths/10)
	}
	return fmt.Sprintf("%d%s%d%%", tenths/10, T(ctx, "format.decimal"), tenths%10)
}

// Date writes the WIB day of at.
func Date(ctx context.Context, at time.Time) string {
	year, month, day := at.In(models.WIB).Date()
	months := strings.Fields(T(ctx, "format.months"))
	return fmt.Sprintf("%d %s %d", day, months[month-1], year)
}

// Time writes at in WIB, and says so.
func Time(ctx context.Context, at time.Time) string {
	clock := at.In(models.WIB).Format(time.TimeOnly)
	clock = strings.ReplaceAll(clock, ":", T(ctx, "format.clock"))
	return Date(ctx, at) + ", " + clock + " WIB"
}

// Day writes a day that is stored as 2026-01-31.
func Day(ctx context.Context, day string) string {
	at, err := models.ParseDay(day)
	if err != nil {
		return day
	}
	return Date(ctx, at)
}

// Moment writes a time that is stored as 2026-01-31 22:00 WIB.
func Moment(ctx context.Context, moment string) string {
	day, clock, _ := strings.Cut(moment, " ")
	return Day(ctx, day) + ", " + strings.ReplaceAll(clock, ":", T(ctx, "format.clock"))
}

// Rate writes a percentage that is stored as 0.7%.
func Rate(ctx context.Context, rate string) string {
	return strings.Replace(rate, ".", T(ctx, "format.decimal"), 1)
}

// Age writes how long something has stood, in its largest whole unit.
func Age(ctx context.Context, age time.Duration) string {
	switch {
	case age >= 24*time.Hour:
		return T(ctx, "format.days", "Count", Number(ctx, age/(24*time.Hour)))
	case age >= time.Hour:
		return T(ctx, "format.hours", "Count", Number(ctx, age/time.Hour))
	}
	return T(ctx, "format.minutes", "Count", Number(ctx, max(age/time.Minute, 0)))
}

// Window writes the minutes over which a fraud rule counts, as hours if they
// are two or more whole ones.
func Window(ctx context.Context, minutes int) string {
	if minutes > 60 && minutes%60 == 0 {
		return T(ctx, "format.window_hours", "Count", Number(ctx, minutes/60))
	}
	return T(ctx, "format.window_minutes", "Count", Number(ctx, minutes))
}

// Size writes a file's size, rounded up.
func Size(ctx context.Context, bytes int64) string {
	if bytes >= 1<<20 {
		return Number(ctx, (bytes+1<<20-1)>>20) + " MB"
	}
	return Number(ctx, (bytes+1<<10-1)>>10) + " KB"
}

// Fee writes a flat fee, a percentage, or both.
func Fee(ctx context.Context, terms models.Terms) string {
	rate := Rate(ctx, terms.FeeRate.String())
	switch {
	case terms.FeeRate == 0:
		return Money(ctx, terms.Fee)
	case terms.Fee == 0:
		return rate
	}
	return Money(ctx, terms.Fee) + " + " + rate
}
