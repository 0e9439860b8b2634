package paidrefs

import (
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

const (
	maxUnzipped  = 1 << 30
	searchedRows = 50 // for the headings
	maxQuoted    = 70 // bytes of a cell that a message repeats
)

// field is what a column holds. Its value names its label.
type field string

const (
	clientField           field = "client_id"
	partnerReferenceField field = "partner_reference"
	referenceField        field = "old_reference"
	customerField         field = "customer"
	amountField           field = "amount"
	statusField           field = "status"
)

// usualHeadings match a heading as sheet.Heading leaves it. They are strict, since nobody
// confirms them before the file is read. A gross amount is not the one that a repeat names.
var usualHeadings = map[field]*regexp.Regexp{
	clientField: anyOf(`(id)?(client|klien)(id)?`, `x?clientkey`),
	partnerReferenceField: anyOf(
		`(original)?partners?ref(erence)?(no|number)?`,
		`(no|nomor)?ref(erensi)?(mitra|partner|penggunalayanan)`),
	referenceField: anyOf(
		`(original|old|provider)?ref(erence)?(no|number)?`,
		`(no|nomor)?ref(erensi)?(lama|penyedialayanan)?`),
	customerField: anyOf(
		`(customer|phone)(no|number)?`, `msisdn`,
		`(no|nomor)?(hp|ponsel|telepon|pelanggan|konsumen|tujuan)`),
	amountField: anyOf(`(amount(value)?|net(amount)?|(nominal|jumlah|nilai)(bersih)?)(rp|idr)?`),
	statusField: anyOf(`.*status.*`, `hasil|result|state|rc|responsecode|koderespons?e?`),
}

func anyOf(patterns ...string) *regexp.Regexp {
	return regexp.MustCompile(`^(?:` + strings.Join(patterns, "|") + `)$`)
}

// fieldOf returns what a column with that heading holds, or "" if it is not read.
func fieldOf(heading string) field {
	key := sheet.Heading(heading)
	for candidate, usual := range usualHeadings {
		if usual.MatchString(key) {
			return candidate
		}
	}
	return ""
}

// table is a grid, and what its columns hold below its headings.
type table struct {
	grid     sheet.Grid
	sheet    int // its number, if the workbook has several
	headings sheet.Row
	fields   []field // for each heading
}

func (t table) has(f field) bool { return slices.Contains(t.fields, f) }

// nameOf returns a row's number as its reader would look for it: 12, or 2!12 in a second sheet.
func (t table) nameOf(row sheet.Row) string {
	if t.sheet == 0 {
		return strconv.Itoa(row.Number)
	}
	return strconv.Itoa(t.sheet) + "!" + strconv.Itoa(row.Number)
}

// file is the tables of an upload, and the sheets that hold something else.
type file struct {
	tables      []table
	otherSheets []int
}

// openFile finds the table in a text, or in each sheet of a workbook.
func openFile(ctx context.Context, content []byte) (file, error) {
	if len(content) > MaxBytes {
		return file{}, errTooLarge
	}
	grids, err := sheet.Open(ctx, content, maxUnzipped)
	if err != nil {
		return file{}, err
	}
	workbook := sheet.IsWorkbook(content)
	var opened file
	for i, grid := range grids {
		t, err := findTable(grid)
		if err != nil {
			return file{}, err
		}
		if workbook && len(grids) > 1 {
			t.sheet = i + 1
		}
		switch {
		case t.fields != nil && !workbook: // the other grids are the same text
			return file{tables: []table{t}}, nil
		case t.fields != nil:
			opened.tables = append(opened.tables, t)
		case workbook && hasRows(grid):
			opened.otherSheets = append(opened.otherSheets, i+1)
		}
	}
	if len(opened.tables) == 0 {
		return file{}, models.Refuse(models.Invalid, "error.references_headings")
	}
	return opened, nil
}

func hasRows(grid sheet.Grid) bool {
	for range grid {
		return true
	}
	return false
}

// findTable returns a table with no fields if the grid lacks the two headings that are needed.
func findTable(grid sheet.Grid) (table, error) {
	for row, err := range sheet.Top(grid, searchedRows) {
		if err != nil {
			return table{}, err
		}
		t := table{grid: grid, headings: row}
		for _, cell := range row.Cells {
			t.fields = append(t.fields, fieldOf(cell.Text))
		}
		if t.has(clientField) && t.has(partnerReferenceField) {
			return t, t.checkHeadings()
		}
	}
	return table{}, nil
}

// checkHeadings refuses two columns for one field.
func (t table) checkHeadings() error {
	for i, f := range t.fields {
		if first := slices.Index(t.fields, f); f != "" && first < i {
			return models.Refuse(models.Invalid, "error.references_column_twice").
				With("First", quoted(t.headings.Cells[first].Text)).
				With("Second", quoted(t.headings.Cells[i].Text))
		}
	}
	return nil
}

// columns returns each heading of the file once, with how it is read.
func (f file) columns() []models.ReferenceColumn {
	const maxColumns = 200
	var columns []models.ReferenceColumn
	for _, t := range f.tables {
		for i, cell := range t.headings.Cells {
			column := models.ReferenceColumn{Heading: quoted(cell.Text), Field: string(t.fields[i])}
			isNew := column.Heading != "" && !slices.Contains(columns, column)
			if isNew && len(columns) < maxColumns {
				columns = append(columns, column)
			}
		}
	}
	return columns
}

func quoted(text string) string {
	return strings.Clone(models.Storable(strings.TrimSpace(text), maxQuoted))
}
