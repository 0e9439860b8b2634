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

const (
	longestLine   = 256 << 10
	byteOrderMark = "\ufeff"
)

func openCSV(content []byte) (grids []Grid, err error) {
	if bytes.HasPrefix(content, []byte("\xff\xfe")) || bytes.HasPrefix(content, []byte("\xfe\xff")) {
		content, _, _ = transform.Bytes(encodings.BOMOverride(transform.Nop), content) // what is not UTF-16 becomes U+FFFD
	}
	if content = bytes.TrimPrefix(content, []byte(byteOrderMark)); !utf8.Valid(content) {
		content, _ = charmap.Windows1252.NewDecoder().Bytes(content) // it has a character for every byte
	}
	if bytes.Count(content, []byte("\r")) != bytes.Count(content, []byte("\r\n")) {
		content = bytes.ReplaceAll(bytes.ReplaceAll(content, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	}
	for line := range bytes.Lines(content) {
		if len(line) > longestLine {
			return nil, errUnreadable
		}
	}
	for _, separator := range ",;\t|" {
		grids = append(grids, divided(content, separator))
	}
	return grids, nil
}

func divided(content []byte, separator rune) Grid {
	return func(yield func(Row, error) bool) {
		reader := csv.NewReader(bytes.NewReader(content))
		reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.TrimLeadingSpace, reader.ReuseRecord = separator, -1, true, separator != '\t', true
		for spanned := 0; ; { // the lines within cells so far, which a spreadsheet does not number
			fields, err := reader.Read()
			if errors.Is(err, io.EOF) {
				return
			}
			if err != nil {
				yield(Row{}, errUnreadable)
				return
			}
			line, _ := reader.FieldPos(0)
			row := Row{Number: line - spanned, Cells: make([]Cell, min(len(fields), maxColumns))}
			for i := range row.Cells {
				row.Cells[i].Text, spanned = unescape(fields[i]), spanned+strings.Count(fields[i], "\n")
			}
			if !row.blank() && !yield(row, nil) {
				return
			}
		}
	}
}
