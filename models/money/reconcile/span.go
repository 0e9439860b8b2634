package reconcile

import (
	"cmp"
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

func (s *span) add(cell sheet.Cell, row int) {
	if cell.Text == "" {
		return
	}
	text := sheet.DateText(cell)
	days, known := s.known[text]
	if !known {
		days = readDate(text)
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

// readDate returns a date's day if it is read day first, and if it is read month
// first. Either may be empty.
func readDate(text string) (days [2]string) {
	dayFirst, monthFirst := models.ReadDays(text)
	for i, day := range []time.Time{dayFirst, monthFirst} {
		if !day.IsZero() {
			days[i] = models.Day(day)
		}
	}
	return days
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
