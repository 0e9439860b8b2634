package sheet

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"unicode"

	"github.com/gerbang-snap/gerbang/models"
)

// What a line and each of its cells take beside their text, until they are stored.
const (
	lineMemory = 8 << 10 // with its problems
	cellMemory = 80
)

// ErrOverflows refuses a row whose cells may have slipped from under their headings.
var ErrOverflows = models.Refuse(models.Invalid, "error.row_overflows")

// column is how to read the cells under one heading.
type column struct {
	input   string // empty if they are left out
	field   models.Field
	isField bool // of the dossier; any other input gets its cells as they are
	dates   *Dates
	order   models.DateOrder
}

func (p *Partners) columns(layout models.ImportLayout) []column {
	columns := make([]column, len(layout.Inputs))
	for i, input := range layout.Inputs {
		field, isField := models.FieldOf(input)
		columns[i] = column{input: input, field: field, isField: isField, dates: &p.dates[i]}
		if isDate(input) {
			columns[i].order = cmp.Or(p.settledOrder(layout, i), layout.DateOrder)
		}
	}
	return columns
}

// Read returns a line for each row that is a partner's.
func (p *Partners) Read(ctx context.Context, layout models.ImportLayout) (models.Import, error) {
	if err := p.check(layout); err != nil {
		return models.Import{}, err
	}
	layout.Headings = p.headings
	read := models.Import{Layout: layout, Skipped: p.skipped(layout)}
	columns := p.columns(layout)
	npwpAt := slices.Index(layout.Inputs, "npwp")
	var footers Footers
	for row, err := range p.grid {
		if err != nil {
			return models.Import{}, err
		}
		if row.Number <= p.top.Number {
			continue
		}
		line := readLine(row, columns)
		switch {
		case p.headsColumn(line.Form["npwp"], npwpAt):
		case footers.Has(row, hasNPWP(line)), isTotal(row, line):
			read.TotalRows = append(read.TotalRows, row.Number)
		case len(line.Form) == 0:
		case len(read.Lines) == MaxRows:
			return models.Import{}, errTooLarge
		default:
			memory := lineMemory + cellMemory*len(line.Form) + row.Size()
			if err := models.Reserve(ctx, memory); err != nil {
				return models.Import{}, err
			}
			read.Lines = append(read.Lines, line)
		}
	}
	if len(read.Lines) == 0 {
		return models.Import{}, errEmpty
	}
	return read, nil
}

// headsColumn reports whether a text is the heading of the NPWP's column again.
func (p *Partners) headsColumn(text string, npwpAt int) bool {
	key := Heading(text)
	return key != "" && (p.known[key] == "npwp" || key == Heading(p.headings[npwpAt]))
}

func readLine(row Row, columns []column) models.ImportLine {
	line := models.ImportLine{Row: row.Number, Form: models.Form{}}
	if row.overflows(len(columns)) {
		line.Problems = append(line.Problems, ErrOverflows)
	}
	var account Cell
	for i, cell := range row.Cells[:min(len(row.Cells), len(columns))] {
		if !cell.filled() || columns[i].input == "" {
			continue
		}
		columns[i].take(&line, cell)
		if columns[i].input == "bank_account" {
			account = cell
		}
	}
	checkAccount(&line, account.Number)
	return line
}

// hasNPWP does not take a signer's "NIP 1980…" for one.
func hasNPWP(line models.ImportLine) bool {
	text := line.Form["npwp"]
	return hasLongNumber(Cell{Text: text}) && !strings.ContainsFunc(text, unicode.IsLetter)
}

// isTotal reports whether a row sums the others. With an NPWP, "Total" begins a name.
func isTotal(row Row, line models.ImportLine) bool {
	if hasLongNumber(Cell{Text: line.Form["npwp"]}) {
		return false
	}
	if BeginsAsSum(row.FirstText()) || IsSumLabel(line.Form["company_name"]) {
		return true
	}
	for input := range line.Form { // with no label, it has only amounts
		field, _ := models.FieldOf(input)
		isAmount := field.Shape == models.ShapeMoney || field.Shape == models.ShapeRate
		if !isAmount {
			return false
		}
	}
	return len(line.Form) > 0
}
