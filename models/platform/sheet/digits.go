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

// Rounded is what a spreadsheet has left of a long number.
type Rounded struct {
	Kept string // its first digits
	Lost int    // how many followed them
}

// KeptDigits is how many digits of a number a spreadsheet stores. It cuts off the rest, and
// rounds when it shows fewer.
const KeptDigits = 15

var zeroFilled = regexp.MustCompile(`^\d{15}0+$`)

// ReadRounded reads 1,23457E+17 or 123456789012345000. It reports false for any other text.
func ReadRounded(text string) (Rounded, bool) {
	const maxLength = 64
	if len(text) < 2 || len(text) > maxLength || text[0] < '1' || text[0] > '9' {
		return Rounded{}, false
	}
	if zeroFilled.MatchString(text) {
		return Rounded{Kept: text[:KeptDigits], Lost: len(text) - KeptDigits}, true
	}
	parts := scientific.FindStringSubmatch(text)
	if parts == nil {
		return Rounded{}, false
	}
	kept := parts[1] + parts[2]
	kept = kept[:min(len(kept), KeptDigits)]
	exponent, err := strconv.Atoi(parts[3])
	if err != nil || exponent >= maxLength || exponent+1 < len(kept) {
		return Rounded{}, false
	}
	return Rounded{Kept: kept, Lost: exponent + 1 - len(kept)}, true
}
