package sheet

import (
	"math"
	"regexp"
	"strconv"
)

var (
	protected = regexp.MustCompile(
		`^(?:'(\+?\d+)|="(.*)")$`,
	) // the ways that people keep a number's zeros
	floated = regexp.MustCompile(`^(\d+)\.0$`)
)

// Digits undoes what keeping a long number, or failing to, does to it. One that
// has lost digits is left in scientific form.
func Digits(cell Cell) string {
	if kept := protected.FindStringSubmatch(cell.Text); kept != nil {
		return kept[1] + kept[2]
	}
	if whole := floated.FindStringSubmatch(cell.Text); whole != nil {
		return whole[1]
	}
	if value, err := strconv.ParseFloat(
		cell.Text,
		64,
	); cell.Number && err == nil && value < 1e15 &&
		value == math.Trunc(value) {
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	return cell.Text
}
