package models

import (
	"regexp"
	"strings"
)

// personalName is how the name of a field with a customer's data ends.
const personalName = `(?:(?:customer|account|acct|beneficiary|holder|sender|receiver|destination)` +
	`\w*(?:number|name|no|num)|(?:\b|_)(?:va_?(?:number|no)|iban|msisdn)|identification_?no|` +
	`notes|e-?mail|(?:phone|mobile)\w*)`

// A body may be no JSON at all, so customers' data is found by its shape as well
// as by its name. Each second group is a value.
var personalValues = []*regexp.Regexp{
	// The holder of the account in a balance.
	regexp.MustCompile(`("accountNo"\s*:\s*"[^"]*"\s*,\s*"name"\s*:\s*")((?:\\.|[^"\\])+)`),
	regexp.MustCompile(`(?i)("\w*` + personalName + `"\s*:\s*")((?:\\.|[^"\\])+)`),
	// JSON that was encoded twice, or as Python prints it.
	regexp.MustCompile(`(?i)(` + personalName + `\\*["']\s*:\s*(?:\\+"|'))((?:\\+[^"\\]|[^"\\])+)`),
	regexp.MustCompile(`(?i)(` + personalName + `\\*["']?\s*:\s*)(\+?\d+)`),
	regexp.MustCompile(`(?i)(` + personalName + `[=>])([^&<"\n]+)`),
	// An account that a backend names in its message.
	regexp.MustCompile(`("responseMessage"\s*:\s*"[^"]*?)(\d{8,})`),
	regexp.MustCompile(`(^|\D)((?:62|0)[ -]?8(?:[ -]?\d){7,12})(\D|$)`),
}

// MaskCustomers returns text without customers' numbers, accounts, names and notes,
// but for their last characters.
func MaskCustomers(text string) string {
	for _, personal := range personalValues {
		text = personal.ReplaceAllStringFunc(text, func(match string) string {
			parts := personal.FindStringSubmatch(match)
			value := []rune(parts[2])
			shown := min(len(value)/4, 3)
			tail := string(value[len(value)-shown:])
			return parts[1] + "•••" + tail + strings.Join(parts[3:], "")
		})
	}
	return text
}

// HideSecrets takes out of text whatever is shaped like a client secret: people
// send them in the wrong place. Every request passes through it several times,
// which is too often for a regular expression.
func HideSecrets(text string) string {
	const minLength = 52
	var hidden strings.Builder
	copied := 0
	// Each try begins at the far end, so ordinary text is passed over in long strides.
	for began := 0; began+minLength <= len(text); {
		end := began + minLength
		for end > began && inBase32(text[end-1]) {
			end--
		}
		if end == began {
			end += minLength
			for end < len(text) && inBase32(text[end]) {
				end++
			}
			hidden.WriteString(text[copied:began] + "[secret]")
			copied = end
		}
		began = end
	}
	if copied == 0 {
		return text
	}
	return hidden.String() + text[copied:]
}

func inBase32(c byte) bool { return 'A' <= c && c <= 'Z' || '2' <= c && c <= '7' }

// Storable returns another system's text as PostgreSQL can hold it, cut at that
// many bytes.
func Storable(text string, limit int) string {
	if len(text) > limit {
		text = text[:limit] + "…"
	}
	return strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", "\uFFFD"), "\uFFFD")
}
