package sheet

import (
	"cmp"
	"regexp"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// The years that a cell's number can be a day of.
const (
	firstYear = 1950
	lastYear  = 2199
)

var (
	timeOfDay = regexp.MustCompile(
		`(?i)[T ,]+\d\d?[:.]\d\d([:.]\d\d([.,]\d+)?)?\s*([ap]m|wib|wita?|utc|z|[+-]\d\d:?\d\d)?$`,
	)
	zoned = regexp.MustCompile(
		`^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:\.\d+)? ?(?:Z|UTC|([+-]\d\d):?(\d\d)?)$`,
	)
	compactDate = regexp.MustCompile(`^(20\d\d)(\d\d)(\d\d)(\d{6})?$`)
	numericDate = regexp.MustCompile(`^\s*(\pL\S+ )?\d\d?[-/. ]\d\d?[-/. ]\d\d(\d\d)?($|[T ,])`)
	yearAlone   = regexp.MustCompile(`^(19|20)\d\d$`)

	errYearAlone = models.Refuse(models.Invalid, "error.year_alone")
)

// DateText returns a cell's date as models.ReadDays takes it: a spreadsheet's count of
// days is spelled out, and any time of day is dropped.
func DateText(cell Cell) string {
	text := strings.TrimSpace(cell.Text)
	if at, ok := instantOf(text); ok {
		return models.Day(at)
	}
	if day, ok := cell.Day(); ok {
		return day.Format(time.DateOnly)
	}
	text = timeOfDay.ReplaceAllString(text, "")
	if parts := compactDate.FindStringSubmatch(text); parts != nil {
		return parts[1] + "-" + parts[2] + "-" + parts[3]
	}
	return text
}

// instantOf reads a time that names its zone, whose day in WIB may not be the
// one that is written.
func instantOf(text string) (time.Time, bool) {
	parts := zoned.FindStringSubmatch(text)
	if parts == nil {
		return time.Time{}, false
	}
	offset := cmp.Or(parts[3], "+00") + ":" + cmp.Or(parts[4], "00")
	at, err := time.Parse(time.RFC3339, parts[1]+"T"+parts[2]+offset)
	return at, err == nil
}

// ReadDate returns a cell's date as models.Day writes it. It refuses a year alone, also
// once a spreadsheet has made a day in 1905 of it.
func ReadDate(cell Cell, order models.DateOrder) (string, error) {
	text := DateText(cell)
	if yearAlone.MatchString(text) {
		return "", errYearAlone
	}
	day, err := order.ParseDay(text)
	if err != nil {
		return "", err
	}
	if day.Year() == 1905 {
		return "", errYearAlone
	}
	return models.Day(day), nil
}

// Dates is what a column's dates show about the order of their day and month.
type Dates struct {
	dayFirst, monthFirst bool                 // some date can only be read so
	unclear              *models.DateQuestion // the first that can be read both ways
	lateDay              bool                 // some date cell is after the 12th of its month
}

// See takes note of a cell in the column.
func (d *Dates) See(cell Cell, row int) {
	if cell.Number {
		day, isDay := cell.Day()
		d.lateDay = d.lateDay || isDay && day.Day() > 12
		return
	}
	const maxDateLength = 64
	if len(cell.Text) > maxDateLength || !numericDate.MatchString(cell.Text) {
		return
	}
	dayFirst, monthFirst := models.ReadDays(DateText(cell))
	switch {
	case dayFirst.Equal(monthFirst):
	case monthFirst.IsZero():
		d.dayFirst = true
	case dayFirst.IsZero():
		d.monthFirst = true
	case d.unclear == nil:
		d.unclear = &models.DateQuestion{
			Typed:      models.Storable(cell.Text, maxDateLength),
			Row:        row,
			DayFirst:   models.Day(dayFirst),
			MonthFirst: models.Day(monthFirst),
		}
	}
}

// Order is empty unless some dates, such as 25/03/2026, show the order, and all of
// those agree.
func (d *Dates) Order() models.DateOrder {
	switch {
	case d.dayFirst == d.monthFirst:
		return ""
	case d.dayFirst:
		return models.DayFirst
	}
	return models.MonthFirst
}

// maySwap reports whether a spreadsheet may have exchanged a date cell's day and month.
// One that is set to English takes 07/11/2023 for 11 July, and leaves 30/08/2023 as text.
func (d *Dates) maySwap(cell Cell) bool {
	day, isDay := cell.Day()
	return cell.Number && isDay && d.Order() != "" && !d.lateDay && day.Day() != int(day.Month())
}
