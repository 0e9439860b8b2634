package sheet

import (
	"bytes"
	"encoding/csv"
	"errors"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
)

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

// needsEscape reports whether text would start a formula, or starts with the escape itself.
func needsEscape(text string) bool {
	return text != "" && strings.ContainsRune("=+-@\t\r'", rune(text[0]))
}

func unescape(text string) string {
	if rest, escaped := strings.CutPrefix(text, "'"); escaped && needsEscape(rest) {
		return rest
	}
	return text
}

// CSV writes the table so that a spreadsheet takes none of its text for a formula. Read undoes that.
func (rows Table) CSV() ([]byte, error) {
	file := bytes.NewBufferString("\ufeff") // without which Excel does not read UTF-8
	writer := csv.NewWriter(file)
	for _, values := range rows {
		escaped := slices.Clone(values)
		for i, value := range values {
			if needsEscape(value) {
				escaped[i] = "'" + value
			}
		}
		_ = writer.Write(escaped) // Error has it too
	}
	writer.Flush()
	return file.Bytes(), writer.Error()
}

// XLSX writes the table with every column formatted as text, so that what is typed into them keeps its zeros too.
func (rows Table) XLSX() ([]byte, error) {
	const name, textFormat = "Sheet1", 49
	book := excelize.NewFile()
	defer book.Close()
	style, styleErr := book.NewStyle(&excelize.Style{NumFmt: textFormat})
	stream, streamErr := book.NewStreamWriter(name)
	if err := errors.Join(styleErr, streamErr); err != nil {
		return nil, err
	}
	err := errors.Join(stream.SetColStyle(1, len(rows[0]), style), stream.SetColWidth(1, len(rows[0]), 22))
	for number, values := range rows {
		cells := make([]any, len(values))
		for i, value := range values {
			cells[i] = excelize.Cell{StyleID: style, Value: value}
		}
		address, addressErr := excelize.CoordinatesToCellName(1, number+1)
		err = errors.Join(err, addressErr, stream.SetRow(address, cells))
	}
	var file bytes.Buffer
	err = errors.Join(err, stream.Flush(), book.Write(&file))
	return file.Bytes(), err
}
