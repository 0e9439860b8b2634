package sheet

import (
	"bytes"
	"encoding/csv"
	"errors"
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

// table lays forms out under their headings. With no forms, it is the template.
func table(forms []models.Form) [][]string {
	people := 3
	for _, form := range forms {
		people = max(people, models.PICRowsInUse(form))
	}
	rows := [][]string{columns(people)}
	if len(forms) > 0 {
		rows[0] = append(rows[0], "status")
	}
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

// CSV writes forms so that a spreadsheet takes none of their text for a formula. Read undoes that.
func CSV(forms []models.Form) ([]byte, error) {
	rows := table(forms)
	for _, values := range rows {
		for i, value := range values {
			if needsEscape(value) {
				values[i] = "'" + value
			}
		}
	}
	file := bytes.NewBufferString("\ufeff") // without which Excel does not read UTF-8
	err := csv.NewWriter(file).WriteAll(rows)
	return file.Bytes(), err
}

// XLSX writes forms with every column formatted as text, so that what is typed into them keeps its zeros too.
func XLSX(forms []models.Form) ([]byte, error) {
	const name, textFormat = "Sheet1", 49
	book, rows := excelize.NewFile(), table(forms)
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
