package reconcile

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/sheet"
)

// span is the days that a file's dates run over. A date such as 03/04/2026 is read day first,
// unless another in the file can only be read month first; so both readings are kept until the end.
type span struct {
	dayFirst, monthFirst reading
	known                map[string][2]string // both readings of each date so far
}

type reading struct {
	first, last string
	failure     *models.Error // of the first date that cannot be read so
}

func (r *reading) see(day, text string, row int) {
	if day == "" {
		r.failure = cmp.Or(r.failure, models.Refuse(models.Invalid, "error.statement_date").With("Row", strconv.Itoa(row)).With("Word", models.Storable(text, 40)))
		return
	}
	r.first, r.last = min(cmp.Or(r.first, day), day), max(r.last, day)
}

var timeOfDay = regexp.MustCompile(`(?i)[T ,]+\d\d?[:.]\d\d([:.]\d\d([.,]\d+)?)?\s*([ap]m|wib|z|[+-]\d\d:?\d\d)?$`)

func (s *span) see(cell sheet.Cell, row int) {
	if cell.Text == "" {
		return
	}
	text := cell.Text
	if at, err := time.Parse(time.RFC3339, text); err == nil {
		text = models.Day(at)
	} else if day, ok := cell.Day(); ok && len(strings.Split(text, ".")[0]) == len("46000") {
		text = day.Format(time.DateOnly)
	}
	text = timeOfDay.ReplaceAllString(text, "")
	days, known := s.known[text]
	if !known {
		if days = readDate(text); s.known == nil || len(s.known) > 1000 {
			s.known = map[string][2]string{}
		}
		s.known[text] = days
	}
	s.dayFirst.see(days[0], cell.Text, row)
	s.monthFirst.see(days[1], cell.Text, row)
}

var (
	numericDate = regexp.MustCompile(`^(\d\d?)[-/. ](\d\d?)[-/. ](\d\d|\d{4})$`)
	shortYear   = regexp.MustCompile(`^(\d\d?[-/ ]\pL+[-/ ])(\d\d)$`)
	compactDate = regexp.MustCompile(`^(20\d\d)(\d\d)(\d\d)(\d{6})?$`)
)

// readDate returns a date's day if it is read day first, and if it is read month first. Either may be empty.
func readDate(text string) (days [2]string) {
	if parts := numericDate.FindStringSubmatch(text); parts != nil {
		year := ("20" + parts[3])[len(parts[3])-2:]
		days[0], _ = models.ParseDate(year + "-" + parts[2] + "-" + parts[1])
		days[1], _ = models.ParseDate(year + "-" + parts[1] + "-" + parts[2])
		return days
	}
	day, _ := models.ParseDate(compactDate.ReplaceAllString(shortYear.ReplaceAllString(text, "${1}20$2"), "$1-$2-$3"))
	return [2]string{day, day}
}

// days returns the first and the last, which are empty if the file has no dates.
func (s *span) days() (first, last string, err error) {
	for _, r := range []reading{s.dayFirst, s.monthFirst} {
		if r.failure == nil {
			return r.first, r.last, nil
		}
	}
	return "", "", s.dayFirst.failure
}
