// Package forms turns what people type into the inputs of commands.
//
// It parses amounts, dates, ids and the like. What it cannot parse travels in the
// input's ParseErrors, which the command reports once it has checked who asks.
// Free text and choices are passed on as they were typed: the command checks them.
package forms

import (
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
)

// reader gathers the parse errors of one form.
type reader struct {
	form     models.Form
	problems models.Problems
}

func parse[T any](r *reader, field string, parser models.Parser[T]) T {
	return models.Read(&r.problems, field, r.form[field], parser)
}

// period reads the fields from and to, which name the first day and the last.
func (r *reader) period() models.Period {
	first := parse(r, "from", models.Optional(models.ParseDay))
	last := parse(r, "to", models.Optional(models.ParseDay))
	period := models.Period{From: first}
	if !last.IsZero() {
		period.Until = last.AddDate(0, 0, 1)
	}
	return period
}

// overlap reads the fields overlap_days and overlap_from.
func (r *reader) overlap() models.Overlap {
	days := parse(r, "overlap_days", models.Days(0, models.MaxOverlapDays))
	start := parse(r, "overlap_from", models.OneOf(models.OverlapStarts))
	return models.Overlap{Days: days, FromFirstUse: start == models.OverlapStarts[0]}
}

// version reads a hidden version or revision. One that cannot be read matches
// none, so the command refuses it as stale.
func version(typed string) int {
	n, err := strconv.Atoi(typed)
	if err != nil {
		return -1
	}
	return n
}

// Page reads the cursor of a list that has no filters.
func Page(form models.Form) string { return form["page"] }
