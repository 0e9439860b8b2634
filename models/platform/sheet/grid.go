// Package sheet reads and writes CSV and XLSX as people save them, a row at a time.
package sheet

import (
	"bytes"
	"context"
	"errors"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
)

const (
	maxColumns  = 200
	maxRowBytes = 256 << 10
)

var (
	errUnreadable = models.Refuse(models.Invalid, "error.sheet_unreadable")
	errLongRow    = models.Refuse(models.Invalid, "error.sheet_long_row")
)

func longRow(number int) error { return errLongRow.With("Row", strconv.Itoa(number)) }

// Cell is one value in a file. A workbook's percentage is the text "0.7%", and a
// number that its format pads with zeros is text with those zeros.
type Cell struct {
	Text     string
	Number   bool // the spreadsheet holds it as one
	Dated    bool // and shows it as a date
	from1904 bool // and counts its days from that year, as old Macs do
}

// Day returns the date that a number stands for. A number such as 2024, which would be
// a day in 1905, stands for none.
func (c Cell) Day() (time.Time, bool) {
	serial, err := strconv.ParseFloat(c.Text, 64)
	if err != nil {
		return time.Time{}, false
	}
	day, err := excelize.ExcelDateToTime(serial, c.from1904)
	if err != nil {
		return time.Time{}, false
	}
	const forever = 9999
	year := day.Year()
	return day, firstYear <= year && year <= lastYear || year == forever
}

func (c Cell) filled() bool { return strings.TrimSpace(c.Text) != "" }

// Row is one that is not blank, with its number as a spreadsheet shows it.
type Row struct {
	Number int
	Cells  []Cell
}

// Size returns the length of the row's text, with a byte for each cell.
func (r Row) Size() int {
	size := len(r.Cells)
	for _, cell := range r.Cells {
		size += len(cell.Text)
	}
	return size
}

func (r Row) blank() bool { return !slices.ContainsFunc(r.Cells, Cell.filled) }

// overflows reports whether the row has text beyond that many columns.
func (r Row) overflows(width int) bool {
	return len(r.Cells) > width && slices.ContainsFunc(r.Cells[width:], Cell.filled)
}

// Grid is rows that can be read any number of times. An error is its last.
type Grid = iter.Seq2[Row, error]

// Open judges a file by its content, and returns each sheet of a workbook, or a
// text as each usual separator would divide it. A workbook may unzip to at most
// that many bytes in all. Reading stops when ctx ends.
func Open(ctx context.Context, content []byte, maxUnzipped int) ([]Grid, error) {
	switch {
	case IsWorkbook(content):
		return openXLSX(ctx, content, maxUnzipped)
	case bytes.HasPrefix(content, []byte("\xd0\xcf\x11\xe0")):
		// This is an old .xls, or a workbook with a password.
		return nil, errUnreadable
	}
	return openCSV(ctx, content), nil
}

// IsWorkbook reports whether Open would return a file's sheets, and not the
// ways to divide one text.
func IsWorkbook(content []byte) bool { return bytes.HasPrefix(content, []byte("PK\x03\x04")) }

// Top is the first rows of a grid, in which to look for headings. A row that is
// too long ends it with no error: under the wrong separator, one quotation mark
// can seem to run to the end.
func Top(grid Grid, count int) Grid {
	return func(yield func(Row, error) bool) {
		left := count
		for row, err := range grid {
			left--
			if errors.Is(err, errLongRow) || !yield(row, err) || left == 0 {
				return
			}
		}
	}
}

// Holds reports whether any cell of a grid is of the kind that is wanted.
func Holds(grid Grid, wanted func(Cell) bool) (bool, error) {
	row, err := firstRow(grid, func(row Row) bool { return slices.ContainsFunc(row.Cells, wanted) })
	return row.Cells != nil, err
}

// Heading drops what people vary: case, spaces and punctuation.
func Heading(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, text)
}
