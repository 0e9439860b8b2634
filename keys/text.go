package keys

import (
	"bytes"
	"encoding/base64"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const byteOrderMark = "\ufeff"

// TextReader reads a file as UTF-8, without copying it. The file may be UTF-8,
// or UTF-16 with a byte order mark. Any other is read in the legacy encoding.
//
// The whole file is checked, because its first accent may be near its end.
// x/net/html/charset would guess from the first 1,024 bytes.
func TextReader(file []byte, legacy encoding.Encoding) io.Reader {
	file = bytes.TrimPrefix(file, []byte(byteOrderMark))
	if utf8.Valid(file) {
		return bytes.NewReader(file)
	}
	decoder := unicode.BOMOverride(legacy.NewDecoder())
	return transform.NewReader(bytes.NewReader(file), decoder)
}

// AsText returns a file as it could have been pasted: text as itself, and a
// binary key in base64.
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

// dropEncodingDebris mends a file that PowerShell has appended to, which leaves
// UTF-16 without a mark, or a mark in the middle.
var dropEncodingDebris = strings.NewReplacer("\x00", "", byteOrderMark, "")

// decodeText reads UTF-8 or UTF-16, with or without a byte order mark. It
// leaves other bytes as they are, since they may be a binary key.
func decodeText(file []byte) string {
	var text strings.Builder
	// Neither side can fail: both are in memory, and bad UTF-16 becomes U+FFFD.
	_, _ = io.Copy(&text, TextReader(file, encoding.Nop))
	return dropEncodingDebris.Replace(text.String())
}
