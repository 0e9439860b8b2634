package models

import (
	"regexp"
	"strings"
	"time"
)

// DateOrder says how to read a date such as 07/11/2023. It is empty if nobody knows.
type DateOrder string

// The orders.
const (
	DayFirst   DateOrder = "day_first"
	MonthFirst DateOrder = "month_first"
)

// indonesianMonths has the first letters of those that differ from English, in old
// spellings too: Pebruari, Nopember.
var indonesianMonths = strings.NewReplacer(
	"peb", "feb",
	"mrt", "mar",
	"mei", "may",
	"agu", "aug",
	"agt", "aug",
	"ags", "aug",
	"okt", "oct",
	"nop", "nov",
	"des", "dec",
)

// A long date begins with the weekday.
var weekday = regexp.MustCompile(`^\s*(senin|selasa|rabu|kamis|jum.?at|sabtu|minggu|\pL+day),? +`)

// ReadDays returns the WIB midnight that begins a date if its day is read before its
// month, and if it is read after. A reading that is no date is zero. Both are the same
// if the date leaves no choice, as 2024-08-17 and 17-Agu-24 do.
func ReadDays(typed string) (dayFirst, monthFirst time.Time) {
	text := weekday.ReplaceAllString(strings.ToLower(typed), "")
	parts := strings.FieldsFunc(text, func(r rune) bool {
		return strings.ContainsRune(" \t\u00a0,./-–'", r)
	})
	if len(parts) != 3 {
		return time.Time{}, time.Time{}
	}
	for i, part := range parts {
		if !isDigits(part) { // a month's name, in either language
			parts[i] = indonesianMonths.Replace(part[:min(len(part), 3)])
		}
	}
	text = strings.Join(parts, "-")
	day := firstReading(text, "2006-1-2", "2-Jan-2006", "Jan-2-2006", "2-Jan-06", "Jan-2-06")
	if !day.IsZero() {
		return day, day
	}
	return firstReading(text, "2-1-2006", "2-1-06"), firstReading(text, "1-2-2006", "1-2-06")
}

func firstReading(text string, layouts ...string) time.Time {
	for _, layout := range layouts {
		if day, err := time.ParseInLocation(layout, text, WIB); err == nil {
			return day
		}
	}
	return time.Time{}
}

// ParseDay reads a date, and returns the WIB midnight that begins it. The order
// matters only to a date that can be read both ways.
func (order DateOrder) ParseDay(typed string) (time.Time, error) {
	dayFirst, monthFirst := ReadDays(typed)
	switch {
	case dayFirst.IsZero() && monthFirst.IsZero():
		return time.Time{}, Refuse(Invalid, "error.date")
	case dayFirst.IsZero():
		return monthFirst, nil
	case monthFirst.IsZero(), dayFirst.Equal(monthFirst), order == DayFirst:
		return dayFirst, nil
	case order == MonthFirst:
		return monthFirst, nil
	}
	return time.Time{}, Refuse(Invalid, "error.date_ambiguous").
		With("A", Day(dayFirst)).
		With("B", Day(monthFirst))
}

// ParseDay reads a date, and returns the WIB midnight that begins it. It refuses one
// that can be read both ways.
func ParseDay(typed string) (time.Time, error) { return DateOrder("").ParseDay(typed) }

// ParseDate reads a date, and returns it as Day writes it.
func ParseDate(typed string) (string, error) {
	if strings.TrimSpace(typed) == "" {
		return "", ErrRequired
	}
	day, err := ParseDay(typed)
	if err != nil {
		return "", err
	}
	return Day(day), nil
}
