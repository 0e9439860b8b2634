package reconcile

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// span is the days that a file's dates run over. A date such as 03/04/2026 can
// be read day first or month first, so both readings are kept until the end.
type span struct {
	dayFirst, monthFirst reading
	known                map[string][2]string // both readings of each date so far
}

type reading struct {
	first, last string
	failure     *models.Error // of the first date that cannot be read so
}

func (r *reading) fits() bool { return r.failure == nil }

func (r *reading) add(day, text string, row int) {
	if day != "" {
		r.first = min(cmp.Or(r.first, day), day)
		r.last = max(r.last, day)
		return
	}
	if r.failure == nil {
		r.failure = models.Refuse(models.Invalid, "error.statement_date").
			With("Row", strconv.Itoa(row)).
			With("Word", models.Storable(text, 40))
	}
}

var (
	timeOfDay = regexp.MustCompile(
		`(?i)[T ,]+\d\d?[:.]\d\d([:.]\d\d([.,]\d+)?)?\s*([ap]m|wib|z|[+-]\d\d:?\d\d)?$`,
	)
	zoned = regexp.MustCompile(
		`^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:\.\d+)? ?(?:Z|UTC|([+-]\d\d):?(\d\d)?)$`,
	)

	// Excel's long date begins with the weekday.
	weekday = regexp.MustCompile(`(?i)^(senin|selasa|rabu|kamis|jum'?at|sabtu|minggu|\pL+day),? +`)
)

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

func (s *span) add(cell sheet.Cell, row int) {
	if cell.Text == "" {
		return
	}
	text := cell.Text
	if at, ok := instantOf(text); ok {
		text = models.Day(at)
	} else if day, ok := cell.Day(); ok && len(strings.Split(text, ".")[0]) == len("46000") {
		text = day.Format(time.DateOnly)
	}
	text = timeOfDay.ReplaceAllString(text, "")
	days, known := s.known[text]
	if !known {
		days = readDate(weekday.ReplaceAllString(text, ""))
		s.remember(text, days)
	}
	s.dayFirst.add(days[0], cell.Text, row)
	s.monthFirst.add(days[1], cell.Text, row)
}

func (s *span) remember(text string, days [2]string) {
	const maxKnown = 1000
	const maxDateLength = 64
	if len(text) > maxDateLength {
		return
	}
	if s.known == nil || len(s.known) > maxKnown {
		s.known = map[string][2]string{}
	}
	s.known[strings.Clone(text)] = days
}

var (
	numericDate = regexp.MustCompile(`^(\d\d?)[-/. ](\d\d?)[-/. ](\d\d|\d{4})$`)
	shortYear   = regexp.MustCompile(`^(\d\d?[-/ ]\pL+[-/ ])(\d\d)$`)
	compactDate = regexp.MustCompile(`^(20\d\d)(\d\d)(\d\d)(\d{6})?$`)
)

// readDate returns a date's day if it is read day first, and if it is read month
// first. Either may be empty.
func readDate(text string) (days [2]string) {
	if parts := numericDate.FindStringSubmatch(text); parts != nil {
		year := ("20" + parts[3])[len(parts[3])-2:]
		days[0], _ = models.ParseDate(year + "-" + parts[2] + "-" + parts[1])
		days[1], _ = models.ParseDate(year + "-" + parts[1] + "-" + parts[2])
		return days
	}
	text = shortYear.ReplaceAllString(text, "${1}20$2")
	text = compactDate.ReplaceAllString(text, "$1-$2-$3")
	day, _ := models.ParseDate(text)
	return [2]string{day, day}
}

// choose returns the reading that fits every date; its days are empty if the
// file has none. If both fit, the books decide, since an Excel that is set to
// English writes the month first: it is the one whose days hold more of the
// file's top-ups, or as many in fewer days.
func (s *span) choose(countTopups func(reading) (int64, error)) (reading, error) {
	switch {
	case !s.dayFirst.fits() && !s.monthFirst.fits():
		return reading{}, s.dayFirst.failure
	case !s.dayFirst.fits():
		return s.monthFirst, nil
	case !s.monthFirst.fits(), s.dayFirst == s.monthFirst:
		return s.dayFirst, nil
	}
	byDay, err := countTopups(s.dayFirst)
	if err != nil {
		return reading{}, err
	}
	byMonth, err := countTopups(s.monthFirst)
	if err != nil {
		return reading{}, err
	}
	shorter := s.monthFirst.length() < s.dayFirst.length()
	better := byMonth > byDay || byMonth == byDay && shorter
	if byMonth > 0 && better {
		return s.monthFirst, nil
	}
	return s.dayFirst, nil
}

// period returns the reading's days, from one midnight until another.
func (r *reading) period() (from, until time.Time) {
	from, _ = models.ParseDay(r.first) // models.Day wrote both
	last, _ := models.ParseDay(r.last)
	return from, last.AddDate(0, 0, 1)
}

func (r *reading) length() time.Duration {
	from, until := r.period()
	return until.Sub(from)
}
