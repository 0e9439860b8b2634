package sheet

import (
	"archive/zip"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"strconv"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
)

// errEnough ends a walk whose caller wants no more rows.
var errEnough = errors.New("no more rows are wanted")

func (b *workbook) sheet(ctx context.Context, part *zip.File) Grid {
	counted := 0 // the last row whose text has been counted; a sheet is read more than once
	return func(yield func(Row, error) bool) {
		reader := rowReader{book: b}
		err := walk(ctx, part, func(token xml.Token) error {
			row, err := reader.see(token)
			if err != nil || len(row.Cells) == 0 {
				return err
			}
			if row.Number > counted {
				if row.Size() > b.textLeft {
					return errUnzipped
				}
				b.textLeft -= row.Size()
				counted = row.Number
			}
			if !row.blank() && !yield(row, nil) {
				return errEnough
			}
			return nil
		})
		if err != nil && !errors.Is(err, errEnough) {
			yield(Row{}, err)
		}
	}
}

// rowReader makes rows of a sheet's tokens.
type rowReader struct {
	book     *workbook
	row      Row
	inRow    bool
	rowBytes int
	column   int
	kind     string // of the cell
	style    int
	value    value
}

// see returns the row that token ends, or else one with no cells.
func (r *rowReader) see(token xml.Token) (Row, error) {
	r.value.see(token)
	switch token := token.(type) {
	case xml.StartElement:
		switch token.Name.Local {
		case "row":
			return Row{}, r.beginRow(attribute(token, "r"))
		case "c":
			r.beginCell(token)
		}
	case xml.EndElement:
		switch token.Name.Local {
		case "c":
			return Row{}, r.endCell()
		case "row":
			if !r.inRow {
				return Row{}, errUnreadable
			}
			r.inRow = false
			return r.row, nil
		}
	}
	return Row{}, nil
}

// beginRow refuses a number that is out of order: its row could pass for one
// above the headings.
func (r *rowReader) beginRow(named string) error {
	if named == "" {
		named = strconv.Itoa(r.row.Number + 1)
	}
	number, err := strconv.Atoi(named)
	if err != nil || number <= r.row.Number || number > excelize.TotalRows {
		return models.Refuse(models.Invalid, "error.sheet_row_number").
			With("Row", models.Storable(named, 20))
	}
	r.row = Row{Number: number}
	r.inRow = true
	r.rowBytes = 0
	r.column = 0
	return nil
}

func (r *rowReader) beginCell(element xml.StartElement) {
	r.column++
	r.kind = attribute(element, "t")
	r.style, _ = strconv.Atoi(cmp.Or(attribute(element, "s"), "0"))
	if named, _, err := excelize.CellNameToCoordinates(attribute(element, "r")); err == nil {
		r.column = named
	}
}

func (r *rowReader) endCell() error {
	cell := r.book.cell(r.kind, r.value.take())
	if !r.inRow || cell.Text == "" || r.column < 1 || r.column > maxColumns {
		return nil
	}
	if cell.Number && r.style >= 0 && r.style < len(r.book.styles) {
		cell = r.book.styles[r.style].apply(cell)
	}
	r.rowBytes += len(cell.Text)
	if r.rowBytes > maxRowBytes {
		return longRow(r.row.Number)
	}
	if missing := r.column - len(r.row.Cells); missing > 0 {
		r.row.Cells = append(r.row.Cells, make([]Cell, missing)...)
	}
	r.row.Cells[r.column-1] = cell
	return nil
}

func (b *workbook) cell(kind, text string) Cell {
	if kind != "s" {
		return Cell{Text: text, Number: kind == "" || kind == "n", from1904: b.from1904}
	}
	number, err := strconv.Atoi(text)
	if err != nil {
		return Cell{}
	}
	return Cell{Text: b.strings.at(number)}
}
