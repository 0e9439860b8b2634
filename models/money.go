package models

import (
	"fmt"
	"strconv"
	"strings"
)

// Money is an amount of rupiah, counted in sen.
type Money int64

const (
	// Rupiah is a hundred sen.
	Rupiah Money = 100

	// maxTyped is far above any real amount, and far enough below the range of
	// int64 that sums stay in it.
	maxTyped = 100_000_000_000_000 * Rupiah
)

var errMoney = Refuse(Invalid, "error.money")

// String writes the amount as SNAP does: 1250000.00.
func (m Money) String() string {
	sign := ""
	sen := uint64(m)
	if m < 0 {
		sign = "-"
		sen = -sen
	}
	return fmt.Sprintf("%s%d.%02d", sign, sen/100, sen%100)
}

// In writes the amount as a language does, with sen only if it has any:
// 1.250.000,50 in Indonesian.
func (m Money) In(language Language) string {
	thousands := "."
	point := ","
	if language == English {
		thousands = ","
		point = "."
	}
	digits, negative := strings.CutPrefix(m.String(), "-")
	text, sen, _ := strings.Cut(digits, ".")
	for at := len(text) - 3; at > 0; at -= 3 {
		text = text[:at] + thousands + text[at:]
	}
	if sen != "00" {
		text += point + sen
	}
	if negative {
		return "−" + text
	}
	return text
}

// ParseDecimal reads an amount as SNAP writes it: one to sixteen digits, a
// point and two digits.
func ParseDecimal(text string) (Money, bool) {
	whole, sen, _ := strings.Cut(text, ".")
	if len(whole) > 16 || len(sen) != 2 || !isDigits(whole) || !isDigits(sen) {
		return 0, false
	}
	n, err := strconv.ParseInt(whole+sen, 10, 64)
	return Money(n), err == nil
}

// ParseMoney reads an amount as people type it: `Rp 1.000.000`, `1.000.000,00`,
// `1,000,000.00` or `10.000,-`. Sen have at most two digits, so a mark before
// three digits can only separate thousands.
func ParseMoney(typed string) (Money, error) {
	words := strings.Fields(strings.Map(visible, typed))
	text := strings.ToLower(strings.Join(words, " "))
	if text == "" {
		return 0, ErrRequired
	}
	for _, currency := range []string{"rp.", "rp", "idr"} {
		text = strings.TrimPrefix(text, currency)
	}
	for _, tail := range []string{"idr", ",-", ".-"} {
		text = strings.TrimSuffix(text, tail)
	}
	whole := strings.TrimSpace(text)
	sen := "00"
	if mark := strings.LastIndexAny(whole, ".,"); mark >= 0 && len(whole)-mark <= 3 {
		if err := checkUnambiguous(whole[:mark], whole[mark:mark+1], whole[mark+1:]); err != nil {
			return 0, err
		}
		sen = (whole[mark+1:] + "00")[:2]
		whole = whole[:mark]
	}
	digits, ok := ungroup(whole)
	if !ok || !isDigits(sen) {
		return 0, errMoney
	}
	amount, ok := ParseDecimal(digits + "." + sen)
	if !ok || amount > maxTyped {
		return 0, Refuse(Invalid, "error.money_too_large")
	}
	return amount, nil
}

// AmbiguousMoney asks whether an amount is more, or a thousandth of that.
func AmbiguousMoney(more Money) *Error {
	less := more / 1000
	refusal := Refuse(Invalid, "error.money_ambiguous")
	return refusal.With("Less", less.String()).With("More", more.String())
}

// checkUnambiguous refuses an amount whose last digits could be sen, or
// thousands that have lost their zeros: 1.000.00, or 1.5.
func checkUnambiguous(head, mark, tail string) error {
	markRepeats := strings.Contains(head, mark)
	digits, grouped := ungroup(head + mark + (tail + "000")[:3])
	asThousands, parsed := ParseDecimal(digits + ".00")
	couldBeThousands := grouped && parsed && tail != ""
	if couldBeThousands && (markRepeats || len(tail) == 1) {
		return AmbiguousMoney(asThousands)
	}
	if markRepeats {
		return errMoney
	}
	return nil
}

// ParsePositiveMoney is ParseMoney for an amount that cannot be nothing.
func ParsePositiveMoney(typed string) (Money, error) {
	amount, err := ParseMoney(typed)
	if err != nil {
		return 0, err
	}
	if amount == 0 {
		return 0, Refuse(Invalid, "error.money_zero")
	}
	return amount, nil
}

// ungroup removes the marks between thousands. They must all be the same, and
// all in their places.
func ungroup(number string) (digits string, ok bool) {
	mark := strings.IndexAny(number, "., ")
	if mark < 0 {
		return number, isDigits(number)
	}
	groups := strings.Split(number, number[mark:mark+1])
	for _, group := range groups[1:] {
		if len(group) != 3 {
			return "", false
		}
	}
	digits = strings.Join(groups, "")
	return digits, mark >= 1 && mark <= 3 && number[0] != '0' && isDigits(digits)
}
