package models

import (
	"math/bits"
	"regexp"
	"strconv"
	"strings"
)

// Rate is a percentage, in hundredths of a percent.
type Rate int

// String writes 0.7%.
func (r Rate) String() string { return strconv.FormatFloat(float64(r)/100, 'f', -1, 64) + "%" }

// Of returns that share of an amount, to the nearest sen. Half a sen goes up.
func (r Rate) Of(amount Money) Money {
	high, low := bits.Mul64(uint64(amount), uint64(r))
	share, rest := bits.Div64(high, low, 10_000)
	return Money(share + rest/5_000)
}

var (
	percentage = regexp.MustCompile(`^(\d{1,2})(?:[.,](\d{1,2}))?[\s\pZ]*(?:%|persen)?$`)

	// Only before the sign: alone, 1.500 is more likely an amount.
	spareZeros = regexp.MustCompile(`([.,]\d\d)0+[\s\pZ]*%`)
)

// ParseRate reads `0,7`, `0.700%` or `2 %`.
func ParseRate(typed string) (Rate, error) {
	text := spareZeros.ReplaceAllString(strings.TrimSpace(typed), "$1%")
	parts := percentage.FindStringSubmatch(text)
	if parts == nil {
		return 0, Refuse(Invalid, "error.rate")
	}
	hundredths, err := strconv.Atoi(parts[1] + (parts[2] + "00")[:2])
	return Rate(hundredths), err
}
