package sheet

import (
	"bytes"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
)

// DossierInputs names every input that a file's column can give a dossier.
func DossierInputs(catalogue *models.Catalogue) []string {
	return columns(catalogue.FieldsAsked(), models.MaxPICs)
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

// Template is a table to fill in, with room for three people in each row, and then
// more inputs. Label heads each column.
func Template(
	format Format,
	fields []models.Field,
	more []string,
	label func(input string) string,
) ([]byte, error) {
	headings := append(columns(fields, 3), more...)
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
	return append(columns(fields, people), "status", "client_id")
}

// ExportRow lays a form out under those columns, with every value as text.
func ExportRow(columns []string, form models.Form) []models.Cell {
	cells := make([]models.Cell, len(columns))
	for i, input := range columns {
		cells[i] = models.CellOf(form[input])
	}
	return cells
}
