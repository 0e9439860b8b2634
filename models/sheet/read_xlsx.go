package sheet

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// readXLSX returns each sheet of a workbook.
func readXLSX(content []byte) (tables [][]row, err error) {
	book, err := excelize.OpenReader(bytes.NewReader(content), excelize.Options{UnzipSizeLimit: maxUnzipped, UnzipXMLSizeLimit: maxUnzipped})
	if err != nil {
		return nil, errUnreadable
	}
	defer book.Close()
	properties, err := book.GetWorkbookProps()
	if err != nil {
		return nil, errUnreadable
	}
	from1904 := properties.Date1904 != nil && *properties.Date1904
	for _, sheet := range book.WorkBook.Sheets.Sheet {
		rows, err := book.Rows(sheet.Name)
		if err != nil {
			continue // a chart
		}
		numbers, err := numberCells(book, sheet.ID)
		if err != nil {
			return nil, errUnreadable
		}
		var table []row
		for number := 1; rows.Next() && len(table) <= 2*MaxRows; number++ {
			texts, err := rows.Columns(excelize.Options{RawCellValue: true})
			if err != nil {
				return nil, errUnreadable
			}
			r := row{number: number}
			for column, text := range texts[:min(len(texts), maxColumns)] {
				r.cells = append(r.cells, cell{text, numbers[place{number, column + 1}], from1904})
			}
			if !blank(r) {
				table = append(table, r)
			}
		}
		if err := rows.Close(); err != nil {
			return nil, err
		}
		tables = append(tables, table)
	}
	return tables, nil
}

type place struct{ row, column int }

// numberCells finds the cells of a sheet that hold numbers. Excelize's stream does not say, and its GetCellType
// fills the whole grid first: gigabytes, for a small file with a border on its last column.
func numberCells(book *excelize.File, relationship string) (map[place]bool, error) {
	numbers, decoder := map[place]bool{}, xml.NewDecoder(bytes.NewReader(sheetXML(book, relationship)))
	var at place
	var kind string
	for len(numbers) <= 2*MaxRows*maxColumns {
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) && decoder.InputOffset() > 0 {
			return numbers, nil
		}
		if err != nil {
			return nil, err
		}
		switch element, _ := token.(xml.StartElement); element.Name.Local {
		case "row":
			at = place{row: at.row + 1}
			if number, err := strconv.Atoi(attribute(element, "r")); err == nil {
				at.row = number
			}
		case "c":
			at.column, kind = at.column+1, attribute(element, "t")
			if column, _, err := excelize.CellNameToCoordinates(attribute(element, "r")); err == nil {
				at.column = column
			}
		case "v":
			if kind == "" || kind == "n" {
				numbers[at] = true
			}
		}
	}
	return nil, errTooLarge
}

func attribute(element xml.StartElement, name string) string {
	for _, attribute := range element.Attr {
		if attribute.Name.Local == name {
			return attribute.Value
		}
	}
	return ""
}

// sheetXML returns the part of a workbook that one of its relationships leads to, or nothing.
func sheetXML(book *excelize.File, relationship string) []byte {
	part := func(name string) []byte {
		stored, _ := book.Pkg.Load(name)
		content, _ := stored.([]byte)
		return content
	}
	var relationships struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:",attr"`
		}
	}
	_ = xml.Unmarshal(part("xl/_rels/workbook.xml.rels"), &relationships) // then none is found
	for _, found := range relationships.Relationship {
		if absolute, ok := strings.CutPrefix(found.Target, "/"); found.ID == relationship && ok {
			return part(absolute)
		} else if found.ID == relationship {
			return part(path.Join("xl", found.Target))
		}
	}
	return nil
}
