package keys

import (
	"encoding/base64"
	"iter"
	"strings"
)

// A key reaches us through editors, mail, chat and JSON, and each mangles its
// lines and labels in its own way. The base64 survives, so we look for that and
// ignore the rest.

var unescapeJSON = strings.NewReplacer(`\n`, "\n", `\r`, "\r", `\t`, "\t", `\/`, "/")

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
	letter := 'A' <= r && r <= 'Z' || 'a' <= r && r <= 'z'
	digit := '0' <= r && r <= '9'
	return !letter && !digit && r != '+' && r != '/'
}

// decodeWords decodes as much of a wrapped base64 value as is whole.
func decodeWords(words ...string) []byte {
	data, _ := base64.RawStdEncoding.DecodeString(strings.Join(words, ""))
	return data
}

func withoutSpace(text string) string { return strings.Join(strings.Fields(text), "") }
