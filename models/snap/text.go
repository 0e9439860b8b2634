package snap

import (
	"iter"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

// The limits on a request's body. A forwarded one may be a bulk transfer.
const (
	MaxBody          = 64 << 10
	MaxForwardedBody = 1 << 20
	MaxDepth         = 32
)

// Refusals of a request that could not be read at all.
var (
	ErrBodyCut           = unreadable("The body ended before its Content-Length")
	ErrForwardedTooLarge = unreadable("The body is over 1 MiB")
	ErrQuery             = unreadable("The query has a space or a control character. Percent-encode it")
	ErrHeadersTooLarge   = unreadable("The headers are over 16 KiB")
)

// CheckSize refuses a body that is too large or too deep, before anything else
// is spent on it.
func CheckSize(body []byte) error {
	if len(body) > MaxBody {
		return unreadable("The body is over 64 KiB")
	}
	return checkDepth(body)
}

// CheckForwardedSize is CheckSize for a body that a backend is to get.
func CheckForwardedSize(body []byte) error {
	if len(body) > MaxForwardedBody {
		return ErrForwardedTooLarge
	}
	return checkDepth(body)
}

func checkDepth(body []byte) error {
	depth := 0
	for c, quoted := range bytesOf(body) {
		switch {
		case quoted:
		case c == '{' || c == '[':
			depth++
			if depth > MaxDepth {
				return unreadable("The body is over 32 levels deep")
			}
		case c == '}' || c == ']':
			depth = max(depth-1, 0)
		}
	}
	return nil
}

// Minify removes white space outside strings, and changes nothing else.
func Minify(body []byte) []byte {
	minified := make([]byte, 0, len(body))
	for c, quoted := range bytesOf(body) {
		if quoted || c != ' ' && c != '\t' && c != '\n' && c != '\r' {
			minified = append(minified, c)
		}
	}
	return minified
}

// bytesOf yields each byte of a JSON text, and whether it is inside a string.
func bytesOf(text []byte) iter.Seq2[byte, bool] {
	return func(yield func(byte, bool) bool) {
		var quoted, escaped bool
		for _, c := range text {
			switch {
			case escaped:
				escaped = false
			case c == '\\':
				escaped = quoted
			case c == '"':
				quoted = !quoted
			}
			if !yield(c, quoted) {
				return
			}
		}
	}
}

// Unescape undoes `\/` and the escapes of non-ASCII characters. It undoes no
// other: with the escape of a quotation mark undone, two bodies that mean
// different things would share a signature.
func Unescape(text []byte) []byte {
	plain := make([]byte, 0, len(text))
	for len(text) > 0 {
		size := 1
		r, length := escapedRune(text)
		switch {
		case length > 0:
			plain = utf8.AppendRune(plain, r)
			size = length
		case text[0] == '\\' && len(text) > 1:
			plain = append(plain, text[:2]...)
			size = 2
		default:
			plain = append(plain, text[0])
		}
		text = text[size:]
	}
	return plain
}

// escapedRune reads an escape that may be undone from the start of text. Its
// length is zero if there is none.
func escapedRune(text []byte) (r rune, length int) {
	if len(text) >= 2 && string(text[:2]) == `\/` {
		return '/', 2
	}
	first := codeUnit(text)
	if first < utf8.RuneSelf {
		return 0, 0
	}
	if !utf16.IsSurrogate(first) {
		return first, 6
	}
	if pair := utf16.DecodeRune(first, codeUnit(text[6:])); pair != utf8.RuneError {
		return pair, 12
	}
	return 0, 0
}

// codeUnit reads a six-byte escape from the start of text, or returns zero.
func codeUnit(text []byte) rune {
	if len(text) < 6 || text[0] != '\\' || text[1] != 'u' {
		return 0
	}
	unit, _ := strconv.ParseUint(string(text[2:6]), 16, 16)
	return rune(unit)
}
