package forms

import (
	"maps"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// withoutSeparators keeps what is typed into one cell from starting another.
var withoutSeparators = strings.NewReplacer(";", "?", "|", "?", "\n", "?")

// WithLimitRows returns a form in which the rows of the editor of limits, if it was
// on the page, have become the field service_limits.
func WithLimitRows(form models.Form) models.Form {
	if _, hasEditor := form[models.LimitScopePart.Input(0)]; !hasEditor {
		return form
	}
	var rows models.LimitRows
	for i := range models.MaxServiceLimits {
		var row models.LimitRow
		for _, part := range models.LimitParts {
			row = append(row, withoutSeparators.Replace(form[part.Input(i)]))
		}
		isBlank := strings.TrimSpace(strings.Join(row, "")) == ""
		if !isBlank && form["remove_limit_"+strconv.Itoa(i)] == "" {
			rows = append(rows, row)
		}
	}
	joined := maps.Clone(form)
	joined["service_limits"] = rows.String()
	return joined
}
