package sheet

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/gerbang-snap/gerbang/models"
)

// The limits on a file of dossiers.
const (
	MaxBytes = 20 << 20
	MaxRows  = 5000

	maxUnzipped = 100 << 20
)

var (
	errTooLarge   = models.Refuse(models.Invalid, "error.sheet_large")
	errNoHeadings = models.Refuse(models.Invalid, "error.sheet_headings")
)

// Read returns the partners in a file, which is judged by its content. A column's heading is the name of an input,
// or one of labels, which gives the input for each. Whatever stands above the headings is skipped, and so is any other column.
func Read(content []byte, labels map[string]string) (models.Import, error) {
	inputs := map[string]string{Heading("status"): ""} // which an export has
	for label, input := range labels {
		inputs[Heading(label)] = input
	}
	for _, input := range columns(models.MaxPICs) {
		inputs[Heading(input)] = input
	}
	if len(content) > MaxBytes {
		return models.Import{}, errTooLarge
	}
	grids, err := Open(content, maxUnzipped)
	tables := make([][]Row, len(grids))
	for i := 0; i < len(grids) && err == nil; i++ {
		tables[i], err = Top(grids[i], 2*MaxRows+1) // lines refuses so many, if this is the right one
	}
	if err != nil {
		return models.Import{}, err
	}
	isHeadings := func(r Row) bool {
		names := func(input string) bool {
			return slices.ContainsFunc(r.Cells, func(c Cell) bool { return inputs[Heading(c.Text)] == input })
		}
		return names("company_name") && names("npwp")
	}
	tables = slices.DeleteFunc(tables, func(table []Row) bool { return !slices.ContainsFunc(table, isHeadings) })
	switch len(tables) {
	case 0:
		return models.Import{}, errNoHeadings
	case 1:
		at := slices.IndexFunc(tables[0], isHeadings)
		return lines(tables[0][at], tables[0][at+1:], inputs)
	}
	return models.Import{}, models.Refuse(models.Invalid, "error.sheet_several")
}

func lines(headings Row, rows []Row, inputs map[string]string) (read models.Import, err error) {
	var order []string
	for _, c := range headings.Cells {
		input, known := inputs[Heading(c.Text)]
		shown, _ := models.Line(80)(c.Text)
		switch {
		case !known && shown != "":
			read.Skipped = append(read.Skipped, shown)
		case input != "" && slices.Contains(order, input):
			return read, models.Refuse(models.Invalid, "error.sheet_column_twice").With("Heading", shown)
		}
		order = append(order, input)
	}
	for _, r := range rows {
		line := models.ImportLine{Row: r.Number, Form: models.Form{}}
		for i, c := range r.Cells {
			switch {
			case strings.TrimSpace(c.Text) == "":
			case i >= len(order):
				line.Problems = []*models.Error{models.Refuse(models.Invalid, "error.row_overflows")}
			case order[i] != "":
				take(&line, order[i], c)
			}
		}
		if len(line.Form) > 0 && inputs[Heading(line.Form["npwp"])] != "npwp" { // nor the headings again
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
func take(line *models.ImportLine, input string, c Cell) {
	text := strings.ReplaceAll(c.Text, "\x00", "")
	if digits, marked := strings.CutPrefix(text, "'"); marked && !strings.ContainsFunc(digits, unicode.IsLetter) { // to keep its zeros
		text = digits
	}
	if whole := wholeNumber.FindStringSubmatch(text); whole != nil {
		text, c.Number = whole[1], true
	}
	field, _ := models.FieldOf(input)
	value, notNumber := strconv.ParseFloat(text, 64)
	switch {
	case !c.Number || notNumber != nil:
	case field.Shape == models.ShapeDay:
		if day, ok := c.Day(); ok {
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

// columns names every input of a dossier with that many people.
func columns(people int) (inputs []string) {
	for _, field := range models.DossierFields {
		if field.Shape == models.ShapePeople {
			inputs = append(inputs, field.Inputs()[:people*len(models.PICParts)]...)
		} else {
			inputs = append(inputs, field.Name)
		}
	}
	return inputs
}

// Table is headings, and the rows under them.
type Table [][]string

// Template is a table to fill in, with room for three people in each row. Label heads each column.
func Template(label func(input string) string) Table {
	headings := columns(3)
	for i, input := range headings {
		headings[i] = label(input)
	}
	return Table{headings}
}

// Export lays forms out under the names of their inputs, which do not depend on a language.
func Export(forms []models.Form) Table {
	people := 1
	for _, form := range forms {
		people = max(people, models.PICRowsInUse(form))
	}
	rows := Table{append(columns(people), "status")}
	for _, form := range forms {
		values := make([]string, len(rows[0]))
		for i, input := range rows[0] {
			values[i] = form[input]
		}
		rows = append(rows, values)
	}
	return rows
}

// File returns the table as a file, with every value as text.
func (rows Table) File(format Format) ([]byte, error) {
	var file bytes.Buffer
	writer := NewWriter(&file, format, rows[0])
	for _, values := range rows[1:] {
		cells := make([]models.Cell, len(values))
		for i, value := range values {
			cells[i] = models.CellOf(value)
		}
		writer.Write(cells)
	}
	err := writer.Close()
	return file.Bytes(), err
}
