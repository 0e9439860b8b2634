package keys

import (
	"bytes"
	"encoding/base64"
	"iter"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// A key reaches us through editors, mail, chat and JSON, and each mangles its
// lines and labels in its own way. The base64 survives, so we look for that and
// ignore the rest.

var (
	unescapeJSON = strings.NewReplacer(`\n`, "\n", `\r`, "\r", `\t`, "\t", `\/`, "/")
	// Appending to a file in PowerShell leaves UTF-16 without a mark, or a mark in the middle.
	dropEncodingDebris = strings.NewReplacer("\x00", "", "\ufeff", "")
)

// AsText returns a key file as it could have been pasted: text as itself, and a binary key in base64.
func AsText(file []byte) string {
	if text := decodeText(file); utf8.ValidString(text) {
		return text
	}
	// Text in a legacy encoding is not UTF-8 either, but it has a label.
	if bytes.Contains(file, []byte("-----BEGIN")) {
		return strings.ToValidUTF8(string(file), "?")
	}
	return base64.StdEncoding.EncodeToString(file)
}

// decodeText reads UTF-8 or UTF-16, with or without a byte order mark.
func decodeText(data []byte) string {
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data); err == nil {
		data = decoded
	}
	return dropEncodingDebris.Replace(string(data))
}

// base64Runs yields the words of each stretch of text that could be one wrapped
// base64 value. Padding, a PGP checksum or the dashes of a label end a stretch.
func base64Runs(text string) iter.Seq[[]string] {
	endsRun := func(r rune) bool { return r == '=' || r == '-' }
	return func(yield func([]string) bool) {
		for run := range strings.FieldsFuncSeq(unescapeJSON.Replace(text), endsRun) {
			if !yield(strings.FieldsFunc(run, outsideBase64)) {
				return
			}
		}
	}
}

func outsideBase64(r rune) bool {
	inside := 'A' <= r && r <= 'Z' || 'a' <= r && r <= 'z' || '0' <= r && r <= '9' || r == '+' ||
		r == '/'
	return !inside
}

// decodeWords decodes as much of a wrapped base64 value as is whole.
func decodeWords(words ...string) []byte {
	data, _ := base64.RawStdEncoding.DecodeString(strings.Join(words, ""))
	return data
}

func withoutSpace(text string) string { return strings.Join(strings.Fields(text), "") }
