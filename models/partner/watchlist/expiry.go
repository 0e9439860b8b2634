package watchlist

import (
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

var (
	numericDate = regexp.MustCompile(`^\s*(\d\d?)[./-](\d\d?)[./-](\d{4})`)
	timeOfDay   = regexp.MustCompile(`[T ,]+\d\d?:\d\d.*$`)
)

// dateOrder returns the template that rewrites the table's numeric dates with the
// year first. It is empty unless some of them, such as 25/03/2026, show whether the
// day or the month leads.
func (t table) dateOrder() string {
	column := slices.Index(t.columns, expiryColumn)
	if column < 0 {
		return ""
	}
	var dayFirst, monthFirst bool
	for row, err := range t.grid {
		if err != nil {
			break // reading the entries meets it again
		}
		if column >= len(row.Cells) {
			continue
		}
		if parts := numericDate.FindStringSubmatch(row.Cells[column].Text); parts != nil {
			first, _ := strconv.Atoi(parts[1])
			second, _ := strconv.Atoi(parts[2])
			dayFirst = dayFirst || first > 12
			monthFirst = monthFirst || second > 12
		}
	}
	switch {
	case dayFirst == monthFirst:
		return ""
	case dayFirst:
		return "$3-$2-$1"
	}
	return "$3-$1-$2"
}

func readExpiry(cell sheet.Cell, order string) (string, error) {
	if day, isDate := cell.Day(); isDate && cell.Number {
		return models.ParseDate(day.Format(time.DateOnly))
	}
	text := timeOfDay.ReplaceAllString(cell.Text, "")
	if order != "" {
		text = numericDate.ReplaceAllString(text, order)
	}
	return models.ParseDate(text)
}
