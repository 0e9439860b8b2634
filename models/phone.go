package models

import (
	"strings"

	"github.com/nyaruka/phonenumbers"
)

var errPhone = Refuse(Invalid, "error.phone")

// ParseCustomerNumber returns the one spelling of a customer's number: 08…, 62…
// and +62… all become 62…. It does not ask whether such a phone could exist: a
// number with no wallet is simply unknown.
func ParseCustomerNumber(typed string) (string, error) {
	digits := strings.TrimPrefix(withoutPunctuation(typed), "+")
	if len(digits) < 5 || len(digits) > 32 || !isDigits(digits) {
		return "", errPhone
	}
	for _, prefix := range []string{"00620", "0062", "620", "0"} {
		if national, ok := strings.CutPrefix(digits, prefix); ok {
			return "62" + national, nil
		}
	}
	return digits, nil
}

// parsePhone reads a number that could be dialled, and returns it as +62…. One
// with no country code is Indonesian.
func parsePhone(typed string) (string, error) {
	text := withoutPunctuation(typed)
	switch {
	case text == "":
		return "", ErrRequired
	case !isDigits(strings.TrimPrefix(text, "+")):
		return "", errPhone
	case strings.HasPrefix(text, "62"), strings.HasPrefix(text, "0062"):
		text = "+" + strings.TrimPrefix(text, "00")
	}
	number, err := phonenumbers.Parse(text, "ID")
	if err != nil || phonenumbers.IsPossibleNumberWithReason(number) != phonenumbers.IS_POSSIBLE {
		return "", errPhone
	}
	return phonenumbers.Format(number, phonenumbers.E164), nil
}

// ParseWalletNumber reads the Indonesian mobile number that names a wallet,
// spelled as ParseCustomerNumber spells it.
func ParseWalletNumber(typed string) (string, error) {
	phone, err := parsePhone(typed)
	if err != nil {
		return "", err
	}
	number := strings.TrimPrefix(phone, "+")
	if !strings.HasPrefix(number, "628") || len(number) < 11 || len(number) > 14 {
		return "", Refuse(Invalid, "error.mobile")
	}
	return number, nil
}
