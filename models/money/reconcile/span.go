package reconcile

import (
	"cmp"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// days is a date read day first, and month first. One such as 25/03/2026 is the same day
// in both, and both are empty for one that cannot be read.
type days struct{ dayFirst, monthFirst string }

func (d days) readable() bool { return d.dayFirst != "" }

// date is what a row's cell says of its day.
type date struct {
	days

	yearless bool
}

// span is the days that a file's dates run over. A date such as 03/04/2026 can
// be read day first or month first, so both readings are kept until the end.
type span struct {
	latest               time.Time // that a date with no year can be
	dayFirst, monthFirst reading
	shown                sheet.Dates // what the dates themselves show of their order
	known                map[sheet.Date]date
	last                 days // of the row before
	dated, unreadable    int
	failure              *models.Error // of the first date that cannot be read
}

type reading struct{ first, last string }

func (r *reading) add(day string) {
	r.first = min(cmp.Or(r.first, day), day)
	r.last = max(r.last, day)
}

// read remembers its answers, since a file has few days.
func (s *span) read(cell sheet.Cell) date {
	const maxKnown = 1000
	written := sheet.DateOf(cell)
	if read, known := s.known[written]; known {
		return read
	}
	read := date{yearless: written.Yearless()}
	read.dayFirst, _ = written.Day(models.DayFirst, s.latest) // add reports a failure
	read.monthFirst, _ = written.Day(models.MonthFirst, s.latest)
	if read.dayFirst == "" || read.monthFirst == "" {
		read = date{}
	}
	if s.known == nil || len(s.known) > maxKnown {
		s.known = map[sheet.Date]date{}
	}
	s.known[written] = read
	return read
}

func (s *span) add(read date, cell sheet.Cell, row int) {
	if read.readable() {
		if read.days != s.last {
			s.shown.See(cell, row)
			s.last = read.days
		}
		s.dated++
		s.dayFirst.add(read.dayFirst)
		s.monthFirst.add(read.monthFirst)
		return
	}
	if cell.Text == "" {
		return
	}
	s.unreadable++
	if s.failure == nil {
		s.failure = models.Refuse(models.Invalid, "error.statement_date").
			With("Row", strconv.Itoa(row)).
			With("Word", models.Storable(cell.Text, 40))
	}
}

// few returns how many of the file's dates can be slips, and not what it means to say.
func (s *span) few() int {
	const most = 10
	if s.dated < 2 {
		return 0
	}
	return max(1, min(most, s.dated/10))
}

func (s *span) in(order models.DateOrder) reading {
	if order == models.MonthFirst {
		return s.monthFirst
	}
	return s.dayFirst
}

// choose lets the books decide the order, since an Excel that is set to English writes the
// month first: it is the one whose days hold more of the file's top-ups. On a tie, it is
// the one that the dates show, or else the one with fewer days.
func (s *span) choose(countTopups func(reading) (int64, error)) (models.DateOrder, error) {
	if s.dayFirst == s.monthFirst {
		return cmp.Or(s.shown.Order(), models.DayFirst), nil
	}
	byDay, err := countTopups(s.dayFirst)
	if err != nil {
		return "", err
	}
	byMonth, err := countTopups(s.monthFirst)
	if err != nil {
		return "", err
	}
	switch {
	case byMonth > byDay:
		return models.MonthFirst, nil
	case byMonth < byDay:
		return models.DayFirst, nil
	case s.shown.Order() != "":
		return s.shown.Order(), nil
	case byMonth > 0 && s.monthFirst.length() < s.dayFirst.length():
		return models.MonthFirst, nil
	}
	return models.DayFirst, nil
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
