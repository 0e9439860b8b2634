// Package sheet reads and writes CSV and XLSX as people save them, a row at a time.
package sheet

import (
	"bytes"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
)

const maxColumns = 200

var errUnreadable = models.Refuse(models.Invalid, "error.sheet_unreadable")

// Cell is one value in a file.
type Cell struct {
	Text     string
	Number   bool // the spreadsheet holds it as one
	from1904 bool // and counts its days from that year, as old Macs do
}

// Day returns the date that a number stands for.
func (c Cell) Day() (time.Time, bool) {
	serial, notNumber := strconv.ParseFloat(c.Text, 64)
	day, notDate := excelize.ExcelDateToTime(serial, c.from1904)
	return day, notNumber == nil && notDate == nil
}

// Row is one that is not blank, with its number as a spreadsheet shows it.
type Row struct {
	Number int
	Cells  []Cell
}

func (r Row) blank() bool {
	return !slices.ContainsFunc(r.Cells, func(c Cell) bool { return strings.TrimSpace(c.Text) != "" })
}

// Grid is rows that can be read any number of times. An error is its last.
type Grid = iter.Seq2[Row, error]

// Open judges a file by its content, and returns each sheet of a workbook, or a text as each usual separator would divide it.
// A part of a workbook may unzip to at most that many bytes.
func Open(content []byte, unzipped uint64) ([]Grid, error) {
	switch {
	case bytes.HasPrefix(content, []byte("PK\x03\x04")):
		return openXLSX(content, unzipped)
	case bytes.HasPrefix(content, []byte("\xd0\xcf\x11\xe0")): // an old .xls, or one with a password
		return nil, errUnreadable
	}
	return openCSV(content)
}

// Top returns at most count rows.
func Top(grid Grid, count int) (rows []Row, err error) {
	for row, err := range grid {
		if err != nil || len(rows) == count {
			return rows, err
		}
		rows = append(rows, row)
	}
	return rows, nil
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
