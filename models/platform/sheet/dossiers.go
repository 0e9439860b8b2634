package sheet

import (
	"bytes"
	"context"
	"fmt"
	"maps"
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

	// MaxProblems is how many problems are shown for one row.
	MaxProblems = 10

	maxUnzipped  = 100 << 20
	searchedRows = 2 * MaxRows // for the headings

	// What a line and each of its cells take beside their text, until they are stored.
	lineMemory = 8 << 10 // with its problems
	cellMemory = 80
)

var (
	errTooLarge   = models.Refuse(models.Invalid, "error.sheet_large")
	errNoHeadings = models.Refuse(models.Invalid, "error.sheet_headings")
)

// Read returns the partners in a file, which is judged by its content. A
// column's heading is the name of an input, or one of labels, which gives the
// input for each. Whatever stands above the headings is skipped, and so is any
// other column, and that of a field which the context's catalogue does not ask.
func Read(ctx context.Context, content []byte, labels map[string]string) (models.Import, error) {
	inputs := map[string]string{Heading("status"): ""} // which an export has
	for label, input := range labels {
		inputs[Heading(label)] = input
	}
	asked := columns(models.CatalogueOf(ctx).FieldsAsked(), models.MaxPICs)
	maps.DeleteFunc(inputs, func(_, input string) bool {
		return input != "" && !slices.Contains(asked, input)
	})
	for _, input := range asked {
		inputs[Heading(input)] = input
	}
	if len(content) > MaxBytes {
		return models.Import{}, errTooLarge
	}
	grids, err := Open(ctx, content, maxUnzipped)
	if err != nil {
		return models.Import{}, err
	}
	var table Grid
	var headings Row
	for _, grid := range grids {
		found, err := findHeadings(grid, inputs)
		if err != nil {
			return models.Import{}, err
		}
		if found.Cells == nil {
			continue
		}
		if table != nil {
			return models.Import{}, models.Refuse(models.Invalid, "error.sheet_several")
		}
		table = grid
		headings = found
	}
	if table == nil {
		return models.Import{}, errNoHeadings
	}
	return readLines(ctx, table, headings, inputs)
}

// findHeadings returns the first row that names both a company and its NPWP, or
// one with no cells.
func findHeadings(grid Grid, inputs map[string]string) (Row, error) {
	for row, err := range Top(grid, searchedRows) {
		if err != nil {
			return Row{}, err
		}
		names := func(input string) bool {
			return slices.ContainsFunc(row.Cells, func(c Cell) bool {
				return inputs[Heading(c.Text)] == input
			})
		}
		if names("company_name") && names("npwp") {
			return row, nil
		}
	}
	return Row{}, nil
}

// readHeadings returns the input that each column holds, and the headings that
// name none.
func readHeadings(headings Row, inputs map[string]string) (order, skipped []string, err error) {
	for _, c := range headings.Cells {
		input, known := inputs[Heading(c.Text)]
		shown, _ := models.Line(80)(c.Text)
		switch {
		case !known && shown != "":
			skipped = append(skipped, shown)
		case input != "" && slices.Contains(order, input):
			return nil, nil, models.Refuse(models.Invalid, "error.sheet_column_twice").
				With("Heading", shown)
		}
		order = append(order, input)
	}
	return order, skipped, nil
}

func readLines(
	ctx context.Context,
	table Grid,
	headings Row,
	inputs map[string]string,
) (models.Import, error) {
	order, skipped, err := readHeadings(headings, inputs)
	if err != nil {
		return models.Import{}, err
	}
	read := models.Import{Skipped: skipped}
	text := 0
	for row, err := range table {
		if err != nil {
			return models.Import{}, err
		}
		if row.Number <= headings.Number {
			continue
		}
		line := readLine(row, order)
		headingsAgain := inputs[Heading(line.Form["npwp"])] == "npwp"
		if len(line.Form) == 0 || headingsAgain {
			continue
		}
		text += row.Size() - len(row.Cells)
		if len(read.Lines) == MaxRows || text > MaxBytes {
			return models.Import{}, errTooLarge
		}
		memory := lineMemory + cellMemory*len(line.Form) + row.Size()
		if err := models.Reserve(ctx, memory); err != nil {
			return models.Import{}, err
		}
		read.Lines = append(read.Lines, line)
	}
	if len(read.Lines) == 0 {
		return models.Import{}, models.Refuse(models.Invalid, "error.sheet_empty")
	}
	return read, nil
}

func readLine(row Row, order []string) models.ImportLine {
	line := models.ImportLine{Row: row.Number, Form: models.Form{}}
	for i, c := range row.Cells {
		switch {
		case strings.TrimSpace(c.Text) == "":
		case i >= len(order):
			line.Problems = []*models.Error{models.Refuse(models.Invalid, "error.row_overflows")}
		case order[i] != "":
			take(&line, order[i], c)
		}
	}
	return line
}

// wholeNumber matches a whole number as a program writes it after reading it as
// a float.
var wholeNumber = regexp.MustCompile(`^\s*(\d+)\.0\s*$`)

// take puts a cell into a line, and undoes what spreadsheets do to values.
func take(line *models.ImportLine, input string, c Cell) {
	text := strings.ReplaceAll(c.Text, "\x00", "")
	// People type an apostrophe before a number to keep its zeros.
	digits, marked := strings.CutPrefix(text, "'")
	if marked && !strings.ContainsFunc(digits, unicode.IsLetter) {
		text = digits
	}
	if whole := wholeNumber.FindStringSubmatch(text); whole != nil {
		text = whole[1]
		c.Number = true
	}
	field, _ := models.FieldOf(input)
	value, notNumber := strconv.ParseFloat(text, 64)
	switch {
	case !c.Number || notNumber != nil:
	case field.Shape == models.ShapeDay:
		if day, ok := c.Day(); ok {
			text = day.Format("2006-01-02")
		}
	case input == "bank_account",
		input == "siup",
		input == "agreement_number",
		input == "npwp" && len(text) != 15,
		input == "fee_rate" && value > 0 && value < 1:
		// Zeros may be gone from the front, or a sixteenth digit from the end;
		// and 0.07 may be shown as 7%.
		line.Problems = append(line.Problems, models.ErrStoredAsNumber.At(input))
	case field.Shape == models.ShapeMoney && value < 1000 && value != math.Trunc(value):
		// 1.250, typed into a spreadsheet that is set to English.
		amount := models.Money(math.Round(value * 100_000))
		line.Problems = append(line.Problems, models.AmbiguousMoney(amount).At(input))
	case field.Shape == models.ShapeMoney:
		text = strconv.FormatFloat(value, 'f', 2, 64)
	}
	line.Form[input] = text
}

// columns names every input of some fields, with that many people.
func columns(fields []models.Field, people int) []string {
	var inputs []string
	for _, field := range fields {
		if field.Shape == models.ShapePeople {
			inputs = append(inputs, field.Inputs()[:people*len(models.PICParts)]...)
		} else {
			inputs = append(inputs, field.Name)
		}
	}
	return inputs
}

// Template is a table to fill in, with room for three people in each row. Label
// heads each column.
func Template(
	format Format,
	fields []models.Field,
	label func(input string) string,
) ([]byte, error) {
	headings := columns(fields, 3)
	for i, input := range headings {
		headings[i] = label(input)
	}
	var file bytes.Buffer
	if err := NewWriter(&file, format, headings).Close(); err != nil {
		return nil, fmt.Errorf("writing the template: %w", err)
	}
	return file.Bytes(), nil
}

// ExportColumns heads an export that has room for that many people in each row.
// The headings are the names of inputs, which do not depend on a language.
func ExportColumns(fields []models.Field, people int) []string {
	return append(columns(fields, people), "status")
}

// ExportRow lays a form out under those columns, with every value as text.
func ExportRow(columns []string, form models.Form) []models.Cell {
	cells := make([]models.Cell, len(columns))
	for i, input := range columns {
		cells[i] = models.CellOf(form[input])
	}
	return cells
}
