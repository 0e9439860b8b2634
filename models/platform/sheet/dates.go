package sheet

import (
	"math"
	"regexp"
	"strconv"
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
		`(?i)[T ,]+(?:pukul |jam )?(\d\d?)[:.](\d\d)(?:[:.]\d\d(?:[.,]\d+)?)?\s*([ap]m)?` +
			`\s*\(?(wib|wita?|utc|gmt|z)?(?:([+-]\d\d?):?(\d\d)?)?\)?$`,
	)
	zoneAlone   = regexp.MustCompile(`(?i)\s+\(?(wib|wita?)\)?$`)
	yearless    = regexp.MustCompile(`^\d\d?([-/. ]\pL{3,9}|/\d\d?)$`)
	compactDate = regexp.MustCompile(`^(20\d\d)(\d\d)(\d\d)(\d{6})?$`)
	numericDate = regexp.MustCompile(`^\s*(\pL\S+ )?\d\d?[-/. ]\d\d?[-/. ]\d\d(\d\d)?($|[T ,])`)
	yearAlone   = regexp.MustCompile(`^(19|20)\d\d$`)

	errYearAlone = models.Refuse(models.Invalid, "error.year_alone")
	errYearless  = models.Refuse(models.Invalid, "error.date_yearless")
)

// Date is a cell's date, before the order of its day and month is known.
type Date struct {
	text  string // as models.ReadDays takes it
	shift int    // days from that one to the WIB day, for a time in another zone
}

// DateOf spells out a spreadsheet's count of days, and drops any time of day.
func DateOf(cell Cell) Date {
	if day, ok := cell.Day(); ok {
		return Date{text: day.Format(time.DateOnly)}
	}
	const maxLength = 64
	if len(cell.Text) > maxLength {
		return Date{}
	}
	date := Date{text: strings.Join(strings.Fields(cell.Text), " ")}
	if parts := timeOfDay.FindStringSubmatch(date.text); parts != nil {
		date.text = strings.TrimSuffix(date.text, parts[0])
		date.shift = shiftOf(parts)
	} else {
		date.text = zoneAlone.ReplaceAllString(date.text, "")
	}
	if parts := compactDate.FindStringSubmatch(date.text); parts != nil {
		date.text = parts[1] + "-" + parts[2] + "-" + parts[3]
	}
	return date
}

// zoneHours is how far each named zone is ahead of UTC.
var zoneHours = map[string]int{"": 7, "wib": 7, "wita": 8, "wit": 9}

// shiftOf returns the Date's shift for a match of timeOfDay.
func shiftOf(parts []string) int {
	number := func(text string) int {
		value, _ := strconv.Atoi(text) // a part that is absent is zero
		return value
	}
	hour := number(parts[1])
	switch strings.ToLower(parts[3]) {
	case "am":
		hour %= 12
	case "pm":
		hour = hour%12 + 12
	}
	offset := zoneHours[strings.ToLower(parts[4])] * 60
	if hours := parts[5]; hours != "" {
		offset = number(hours)*60 + number(hours[:1]+parts[6])
	}
	const day = 24 * 60
	minutes := hour*60 + number(parts[2]) - offset + zoneHours["wib"]*60
	return int(math.Floor(float64(minutes) / day))
}

// Yearless reports whether the date is one such as 30-Des.
func (d Date) Yearless() bool { return yearless.MatchString(d.text) }

// Day returns the date as models.Day writes it. A Yearless one is the last such day until
// latest, and is refused if that is zero. So is a year alone, also once a spreadsheet has
// made a day in 1905 of it.
func (d Date) Day(order models.DateOrder, latest time.Time) (string, error) {
	if yearAlone.MatchString(d.text) {
		return "", errYearAlone
	}
	day, err := order.ParseDay(d.text)
	if d.Yearless() {
		day, err = d.lastUntil(order, latest)
	}
	if err != nil {
		return "", err
	}
	if day.Year() == 1905 {
		return "", errYearAlone
	}
	return models.Day(day.AddDate(0, 0, d.shift)), nil
}

func (d Date) lastUntil(order models.DateOrder, latest time.Time) (time.Time, error) {
	if latest.IsZero() {
		return time.Time{}, errYearless
	}
	year := latest.In(models.WIB).Year()
	day, err := order.ParseDay(d.text + " " + strconv.Itoa(year))
	if err == nil && !day.After(latest) {
		return day, nil
	}
	return order.ParseDay(d.text + " " + strconv.Itoa(year-1))
}

// ReadDate returns the day of a cell whose date could be in any year.
func ReadDate(cell Cell, order models.DateOrder) (string, error) {
	return DateOf(cell).Day(order, time.Time{})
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
	dayFirst, monthFirst := models.ReadDays(DateOf(cell).text)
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
