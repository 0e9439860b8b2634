package sheet

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	encodings "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const longestLine = 256 << 10

// readCSV returns the file as each usual separator would divide it. Only the right one finds the headings.
func readCSV(content []byte) (tables [][]row, err error) {
	if decoded, _, err := transform.Bytes(encodings.BOMOverride(transform.Nop), content); err == nil && !bytes.HasPrefix(content, []byte("\ufeff")) {
		content = decoded
	}
	if content = bytes.TrimPrefix(content, []byte("\ufeff")); !utf8.Valid(content) {
		content, _ = charmap.Windows1252.NewDecoder().Bytes(content) // it has a character for every byte
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(content))
	for line := range strings.Lines(text) {
		if len(line) > longestLine {
			return nil, errUnreadable
		}
	}
	for _, separator := range ",;\t|" {
		reader := csv.NewReader(strings.NewReader(text))
		reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.TrimLeadingSpace = separator, -1, true, separator != '\t'
		var table []row
		for spanned := 0; ; { // the lines within cells so far, which a spreadsheet does not number
			fields, err := reader.Read()
			if errors.Is(err, io.EOF) {
				break
			}
			if err != nil {
				return nil, errUnreadable
			}
			line, _ := reader.FieldPos(0)
			r := row{number: line - spanned}
			for _, field := range fields[:min(len(fields), maxColumns)] {
				r.cells, spanned = append(r.cells, cell{text: unescape(field)}), spanned+strings.Count(field, "\n")
			}
			if !blank(r) {
				table = append(table, r)
			}
			if len(table) > 2*MaxRows {
				break // lines refuses it, if this is the right separator
			}
		}
		tables = append(tables, table)
	}
	return tables, nil
}
