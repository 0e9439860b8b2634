package models

import (
	"strconv"
	"strings"
)

// char is one character of a text that may have been encoded any number of times.
type char struct {
	value   byte // zero past the end, and notASCII for an escape of anything else
	form    charForm
	slashes int // the backslashes before it
	end     int
}

type charForm byte

const (
	plainChar   charForm = iota // " or \"
	unicodeChar                 // \u0022
	percentChar                 // %22 or %2522
)

const notASCII = 0x80

func charAt(text string, at int) char {
	if at >= len(text) {
		return char{end: len(text)}
	}
	switch text[at] {
	case '\\':
		return escapedChar(text, at)
	case '%':
		return percentEncodedChar(text, at)
	}
	return char{value: text[at], end: at + 1}
}

func escapedChar(text string, at int) char {
	rest := strings.TrimLeft(text[at:], `\`)
	if rest == "" {
		return char{value: '\\', end: len(text)}
	}
	c := char{value: rest[0], slashes: len(text) - at - len(rest), end: len(text) - len(rest) + 1}
	switch c.value {
	case 'n', 'r', 't':
		c.value = '\n'
	case 'u':
		if value, ok := hexAt(text, c.end, 4); ok {
			c.value = value
			c.form = unicodeChar
			c.end += 4
		}
	}
	return c
}

func percentEncodedChar(text string, at int) char {
	c := char{value: '%', end: at + 1}
	for c.value == '%' {
		value, ok := hexAt(text, c.end, 2)
		if !ok {
			break
		}
		c = char{value: value, form: percentChar, end: c.end + 2}
	}
	return c
}

func hexAt(text string, at, digits int) (byte, bool) {
	if at+digits > len(text) {
		return 0, false
	}
	code, err := strconv.ParseUint(text[at:at+digits], 16, 16)
	return byte(min(code, notASCII)), err == nil
}

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }
func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isQuote(c byte) bool  { return c == '"' || c == '\'' }

func (c char) isAny(of string) bool { return strings.IndexByte(of, c.value) >= 0 }

// blanks has + because a form writes a space so.
const blanks = " \t\r\n+"

// skipAny returns where the first character that is not one of some begins.
func skipAny(text string, at int, some string) int {
	for c := charAt(text, at); c.isAny(some); c = charAt(text, at) {
		at = c.end
	}
	return at
}

// fieldValue is where a field's value is. The zero one is empty.
type fieldValue struct {
	start, end int
	quote      string // that a text needs around it to take the value's place
}

// valueAfter finds the value of the name that ends at nameEnd, if that is a field's name.
func valueAfter(text string, nameEnd int) fieldValue {
	at := nameEnd
	first := charAt(text, at)
	if first.value == '/' {
		return segmentAt(text, first.end)
	}
	quote := ""
	if isQuote(first.value) {
		quote = text[at:first.end]
		at = first.end
	}
	afterName := at
	at = skipAny(text, at, blanks+"[]")
	separator := charAt(text, at)
	// JSON can be broken so, and a message can say "OTP 123456 is wrong".
	lacksColon := at > afterName && (quote != "" && isQuote(separator.value) || hasCodeAt(text, at))
	if !separator.isAny(":=>") && !lacksColon {
		return fieldValue{}
	}

	at = skipAny(text, at, blanks+":=>")
	if rest := text[at:]; len(rest) > len(bearer) && strings.EqualFold(rest[:len(bearer)], bearer) {
		at += len(bearer)
	}
	opening := charAt(text, at)
	switch {
	case opening.isAny("{["):
		return fieldValue{start: at, end: endOfObject(text, at), quote: quote}
	case !isQuote(opening.value):
		return fieldValue{start: at, end: endOfBare(text, at, separator), quote: quote}
	case quote == "" && charAt(text, opening.end).isAny(",}]"):
		return fieldValue{} // the quote closes a string that ends with the name
	}
	return fieldValue{start: opening.end, end: endOfString(text, opening)}
}

const bearer = "Bearer "

// hasCodeAt reports whether enough digits for a CVV begin there.
func hasCodeAt(text string, at int) bool {
	return at+2 < len(text) && isDigit(text[at]) && isDigit(text[at+1]) && isDigit(text[at+2])
}

// segmentAt returns a segment of a path, unless it reads like part of a route, as in
// /access-token/b2b2c and /otp/v1.0/verify.
func segmentAt(text string, start int) fieldValue {
	const minDigits, minCapitals = 3, 4
	var digits, capitals int
	end := start
	for end < len(text) && !strings.ContainsRune("/?&#\"'\\<> \r\n", rune(text[end])) {
		if isDigit(text[end]) {
			digits++
		} else if 'A' <= text[end] && text[end] <= 'Z' {
			capitals++
		}
		end++
	}
	if digits < minDigits && capitals < minCapitals {
		return fieldValue{}
	}
	return fieldValue{start: start, end: end}
}

// endOfString returns where the quote that closes a string begins, or the end of the text.
func endOfString(text string, opening char) int {
	escaped := false // by a backslash that is itself encoded
	for at := opening.end; at < len(text); {
		c := charAt(text, at)
		if !escaped && c.closes(opening) {
			return at
		}
		escaped = !escaped && c.value == '\\'
		at = c.end
	}
	return len(text)
}

func (c char) closes(opening char) bool {
	if c.value != opening.value {
		return false
	}
	if opening.form != plainChar {
		endsOuter := c.form == plainChar && c.slashes == 0
		return endsOuter || c.form == opening.form && c.slashes == opening.slashes
	}
	// Each encoding doubles the backslashes before a quote, and adds one.
	isInner := (c.slashes+1)%(2*opening.slashes+2) == 0
	return c.form == plainChar && !isInner
}

// endOfObject returns the end of the object or array that begins at start, or of the text.
func endOfObject(text string, start int) int {
	depth := 0
	for at := start; at < len(text); {
		c := charAt(text, at)
		at = c.end
		switch {
		case isQuote(c.value):
			at = charAt(text, endOfString(text, c)).end
		case c.isAny("{["):
			depth++
		case c.isAny("}]"):
			depth--
		}
		if depth == 0 {
			return at
		}
	}
	return len(text)
}

// endOfBare returns the end of a value that has no quotes.
func endOfBare(text string, start int, separator char) int {
	stops := "&\"<\r\n "
	if separator.value != '=' {
		stops += ",}]"
	}
	for at := start; at < len(text); {
		c := charAt(text, at)
		isData := c.form == percentChar && separator.form != percentChar
		joinsDigits := c.value == ' ' && isDigit(charAt(text, c.end).value)
		if c.isAny(stops) && !isData && !joinsDigits {
			return at
		}
		at = c.end
	}
	return len(text)
}
