package models

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// IsInvisible reports whether a character takes no room on a page. PDFs and chat
// programs put such characters into what is copied from them.
func IsInvisible(r rune) bool {
	return r > unicode.MaxASCII && unicode.In(r,
		unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point)
}

// WithoutInvisible returns text as it looks.
func WithoutInvisible(text string) string {
	return strings.Map(func(r rune) rune {
		if IsInvisible(r) {
			return -1
		}
		return r
	}, text)
}

// Sought returns what was typed or pasted to find something, such as a reference,
// without what cannot be seen in it.
func Sought(typed string) string { return strings.TrimSpace(strings.Map(visible, typed)) }

// ParseTypedNumber is ParseCustomerNumber for what a person has typed or a spreadsheet
// has saved, either of which may have left out the zero of 08….
func ParseTypedNumber(typed string) (string, error) {
	number, err := ParseCustomerNumber(typed)
	if err != nil {
		return "", err
	}
	if strings.HasPrefix(withoutPunctuation(typed), "8") {
		return "62" + number, nil
	}
	return number, nil
}

// NumberSpellings returns how a typed phone or account number may be stored, or nothing
// if it is no number. An account's is stored as it was sent, and may have letters.
func NumberSpellings(typed string) []string {
	text := Sought(typed)
	if !strings.ContainsAny(text, "0123456789") {
		return nil
	}
	numbers := []string{text, withoutPunctuation(text)}
	for _, parse := range []Parser[string]{ParseCustomerNumber, ParseTypedNumber} {
		if phone, err := parse(text); err == nil {
			numbers = append(numbers, phone)
		}
	}
	return slices.Compact(numbers)
}

// NumberKey returns the one text that all spellings of a phone or account number share.
func NumberKey(typed string) string {
	if phone, err := ParseTypedNumber(typed); err == nil {
		return phone
	}
	return withoutPunctuation(typed)
}

// betweenWords is what a name can have between two of the words that are typed for it.
var betweenWords = `[^[:alnum:]]*((` + strings.Join(legalForms, "|") + `)[^[:alnum:]]+)*`

// NamePattern returns the regular expression, for PostgreSQL's ~*, that finds a part of a
// name whatever its punctuation, its legal form and the words left out between those typed.
// No text gives no pattern.
func NamePattern(typed string) string {
	text := Sought(typed)
	words := strings.Fields(listedNameKey(strings.ReplaceAll(text, "p.t.", "pt ")))
	if len(words) == 0 {
		return regexp.QuoteMeta(text)
	}
	const anyWords = `(.*[^[:alnum:]])?`
	parts := []string{words[0]}
	for i, word := range words[1:] {
		between := anyWords
		if strings.ContainsAny(words[i]+word, "0123456789") { // the parts of a number are adjacent
			between = betweenWords
		}
		parts = append(parts, between, word)
	}
	return strings.Join(parts, "")
}
