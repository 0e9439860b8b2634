package forms

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
)

// DayFilter reads a ledger.DayFilter.
func DayFilter(form models.Form) ledger.DayFilter {
	r := &reader{form: form}
	filter := ledger.DayFilter{
		Period: r.period(),
		Page:   form["page"],
	}
	filter.ParseErrors = r.problems
	return filter
}
