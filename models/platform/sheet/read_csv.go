package sheet

import (
	"bufio"
	"context"
	"encoding/csv"
	"errors"
	"io"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"github.com/gerbang-snap/gerbang/keys"
)

// openCSV returns a grid for each separator that the file might use.
func openCSV(ctx context.Context, content []byte) []Grid {
	var grids []Grid
	for _, separator := range ",;\t|" {
		grids = append(grids, divided(ctx, content, separator))
	}
	return grids
}

func divided(ctx context.Context, content []byte, separator rune) Grid {
	return func(yield func(Row, error) bool) {
		text := keys.TextReader(content, charmap.Windows1252)
		lines := &lineReader{text: bufio.NewReader(text)}
		reader := csv.NewReader(lines)
		reader.Comma = separator
		reader.FieldsPerRecord = -1
		reader.LazyQuotes = true
		reader.TrimLeadingSpace = separator != '\t'
		reader.ReuseRecord = true
		for {
			row, err := readRow(ctx, reader, lines)
			if errors.Is(err, io.EOF) {
				return
			}
			if err != nil {
				yield(Row{}, err)
				return
			}
			if !row.blank() && !yield(row, nil) {
				return
			}
		}
	}
}

func readRow(ctx context.Context, reader *csv.Reader, lines *lineReader) (Row, error) {
	if err := ctx.Err(); err != nil {
		return Row{}, err
	}
	lines.beginRow()
	fields, err := reader.Read()
	switch {
	case lines.rowBytes > maxRowBytes:
		return Row{}, longRow(lines.row)
	case errors.Is(err, io.EOF):
		return Row{}, err
	case err != nil:
		return Row{}, errUnreadable
	}
	row := Row{Number: lines.row, Cells: make([]Cell, min(len(fields), maxColumns))}
	for i := range row.Cells {
		// Without the clone, a cell would keep its whole line in memory.
		row.Cells[i].Text = strings.Clone(unescape(fields[i]))
	}
	return row, nil
}

// lineReader gives package csv one line at a time, each ending in \n however it
// was saved. So it knows which row is being read, and can stop one whose
// quotation mark is never closed.
type lineReader struct {
	text        *bufio.Reader
	row         int // as a spreadsheet numbers it
	rowBytes    int
	afterReturn bool
}

func (r *lineReader) beginRow() {
	r.row++
	r.rowBytes = 0
}

func (r *lineReader) Read(into []byte) (int, error) {
	if r.rowBytes > maxRowBytes {
		return 0, errLongRow
	}
	for count := 0; count < len(into); {
		next, err := r.readByte()
		if err != nil {
			return count, err
		}
		if next == '\n' && r.rowBytes == 0 {
			r.row++ // an empty line
			continue
		}
		into[count] = next
		count++
		r.rowBytes++
		if next == '\n' {
			return count, nil
		}
	}
	return len(into), nil
}

// readByte returns \n for each of \n, \r and \r\n.
func (r *lineReader) readByte() (byte, error) {
	next, err := r.text.ReadByte()
	if next == '\n' && r.afterReturn {
		next, err = r.text.ReadByte()
	}
	r.afterReturn = next == '\r'
	if r.afterReturn {
		return '\n', err
	}
	return next, err
}
