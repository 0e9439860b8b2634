package sheet

import (
	"fmt"
	"slices"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
)

// Workbook writes a form of several sheets, which is small enough to hold whole.
func Workbook(sheets []models.Worksheet) ([]byte, error) {
	book := excelize.NewFile()
	defer book.Close()
	for i, sheet := range sheets {
		if err := addWorksheet(book, i, sheet); err != nil {
			return nil, fmt.Errorf("writing the sheet %s: %w", sheet.Name, err)
		}
	}
	file, err := book.WriteToBuffer()
	if err != nil {
		return nil, fmt.Errorf("writing the workbook: %w", err)
	}
	return file.Bytes(), nil
}

func addWorksheet(book *excelize.File, place int, sheet models.Worksheet) error {
	if place == 0 {
		if err := book.SetSheetName("Sheet1", sheet.Name); err != nil {
			return err
		}
	}
	if _, err := book.NewSheet(sheet.Name); err != nil {
		return err
	}
	bold, err := book.NewStyle(&excelize.Style{Font: &excelize.Font{Bold: true}})
	if err != nil {
		return err
	}
	wrapped, err := book.NewStyle(&excelize.Style{
		Alignment: &excelize.Alignment{Vertical: "top", WrapText: true},
	})
	if err != nil {
		return err
	}
	stream, err := book.NewStreamWriter(sheet.Name)
	if err != nil {
		return err
	}
	for i, width := range sheet.Widths {
		if err := stream.SetColWidth(i+1, i+1, width); err != nil {
			return err
		}
	}
	for i, texts := range slices.Concat(sheet.Above, [][]string{sheet.Headings}, sheet.Rows) {
		style := wrapped
		if i <= len(sheet.Above) {
			style = bold
		}
		var cells []any
		for _, text := range texts {
			cells = append(cells, excelize.Cell{StyleID: style, Value: text})
		}
		if err := stream.SetRow(fmt.Sprint("A", i+1), cells); err != nil {
			return err
		}
	}
	return stream.Flush()
}
