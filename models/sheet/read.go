// Package sheet reads and writes a list of dossiers as CSV or XLSX.
package sheet

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
)

// The limits on a file.
const (
	MaxBytes = 20 << 20
	MaxRows  = 5000

	maxColumns  = 200
	maxUnzipped = 100 << 20
)

var (
	errUnreadable = models.Refuse(models.Invalid, "error.sheet_unreadable")
	errTooLarge   = models.Refuse(models.Invalid, "error.sheet_large")
	errNoHeadings = models.Refuse(models.Invalid, "error.sheet_headings")
)

type cell struct {
	text     string
	number   bool // the spreadsheet holds it as one
	from1904 bool // and counts its days from that year, as old Macs do
}

type row struct {
	number int
	cells  []cell
}

// Read returns the partners in a file, which is judged by its content. A column's heading is the name of an input,
// or one of labels, which gives the input for each. Whatever stands above the headings is skipped, and so is any other column.
func Read(content []byte, labels map[string]string) (models.Import, error) {
	inputs := map[string]string{heading("status"): ""} // which an export has
	for label, input := range labels {
		inputs[heading(label)] = input
	}
	for _, input := range columns(models.MaxPICs) {
		inputs[heading(input)] = input
	}
	var tables [][]row
	var err error
	switch {
	case len(content) > MaxBytes:
		err = errTooLarge
	case bytes.HasPrefix(content, []byte("PK\x03\x04")):
		tables, err = readXLSX(content)
	case bytes.HasPrefix(content, []byte("\xd0\xcf\x11\xe0")): // an old .xls, or one with a password
		err = errUnreadable
	default:
		tables, err = readCSV(content)
	}
	if err != nil {
		return models.Import{}, err
	}
	isHeadings := func(r row) bool {
		names := func(input string) bool {
			return slices.ContainsFunc(r.cells, func(c cell) bool { return inputs[heading(c.text)] == input })
		}
		return names("company_name") && names("npwp")
	}
	tables = slices.DeleteFunc(tables, func(table []row) bool { return !slices.ContainsFunc(table, isHeadings) })
	switch len(tables) {
	case 0:
		return models.Import{}, errNoHeadings
	case 1:
		at := slices.IndexFunc(tables[0], isHeadings)
		return lines(tables[0][at], tables[0][at+1:], inputs)
	}
	return models.Import{}, models.Refuse(models.Invalid, "error.sheet_several")
}

// heading drops what people vary: case, spaces and punctuation.
func heading(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, text)
}

func lines(headings row, rows []row, inputs map[string]string) (read models.Import, err error) {
	var order []string
	for _, c := range headings.cells {
		input, known := inputs[heading(c.text)]
		shown, _ := models.Line(80)(c.text)
		switch {
		case !known && shown != "":
			read.Skipped = append(read.Skipped, shown)
		case input != "" && slices.Contains(order, input):
			return read, models.Refuse(models.Invalid, "error.sheet_column_twice").With("Heading", shown)
		}
		order = append(order, input)
	}
	for _, r := range rows {
		line := models.ImportLine{Row: r.number, Form: models.Form{}}
		for i, c := range r.cells {
			switch {
			case strings.TrimSpace(c.text) == "":
			case i >= len(order):
				line.Problems = []*models.Error{models.Refuse(models.Invalid, "error.row_overflows")}
			case order[i] != "":
				take(&line, order[i], c)
			}
		}
		if len(line.Form) > 0 && inputs[heading(line.Form["npwp"])] != "npwp" { // nor the headings again
			read.Lines = append(read.Lines, line)
		}
	}
	switch {
	case len(read.Lines) == 0:
		return read, models.Refuse(models.Invalid, "error.sheet_empty")
	case len(read.Lines) > MaxRows:
		return read, errTooLarge
	}
	return read, nil
}

// wholeNumber is one as a program writes it after reading it as a float.
var wholeNumber = regexp.MustCompile(`^\s*(\d+)\.0\s*$`)

// take puts a cell into a line, and undoes what spreadsheets do to values.
func take(line *models.ImportLine, input string, c cell) {
	text := strings.ReplaceAll(c.text, "\x00", "")
	if digits, marked := strings.CutPrefix(text, "'"); marked && !strings.ContainsFunc(digits, unicode.IsLetter) { // to keep its zeros
		text = digits
	}
	if whole := wholeNumber.FindStringSubmatch(text); whole != nil {
		text, c.number = whole[1], true
	}
	field, _ := models.FieldOf(input)
	value, notNumber := strconv.ParseFloat(text, 64)
	switch {
	case !c.number || notNumber != nil:
	case field.Shape == models.ShapeDay:
		if day, err := excelize.ExcelDateToTime(value, c.from1904); err == nil {
			text = day.Format("2006-01-02")
		}
	case input == "bank_account", input == "siup", input == "agreement_number", input == "npwp" && len(text) != 15, input == "fee_rate" && value > 0 && value < 1:
		// Zeros may be gone from the front, or a sixteenth digit from the end; and 0.07 may be shown as 7%.
		line.Problems = append(line.Problems, models.ErrStoredAsNumber.At(input))
	case field.Shape == models.ShapeMoney && value < 1000 && value != math.Trunc(value):
		// 1.250, typed into a spreadsheet that is set to English.
		line.Problems = append(line.Problems, models.AmbiguousMoney(models.Money(math.Round(value*100_000))).At(input))
	case field.Shape == models.ShapeMoney:
		text = strconv.FormatFloat(value, 'f', 2, 64)
	}
	line.Form[input] = text
}

func blank(r row) bool {
	return !slices.ContainsFunc(r.cells, func(c cell) bool { return strings.TrimSpace(c.text) != "" })
}
