package sheet_test

import (
	"bytes"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

func FuzzTables(f *testing.F) {
	for _, format := range []sheet.Format{sheet.CSV, sheet.XLSX} {
		var file bytes.Buffer
		writer := sheet.NewWriter(&file, format, []string{"Nama", "Nominal"})
		writer.Write([]models.Cell{models.CellOf("PT \"Contoh\", Tbk"), models.CountCell(7)})
		if err := writer.Close(); err != nil {
			f.Fatal(err)
		}
		f.Add(file.Bytes())
	}
	f.Add([]byte("sep=;\r\nDaftar\r\n\r\na;\"b\nc\";\r\n"))
	f.Add([]byte("\xff\xfea\x00\t\x00b\x00"))
	f.Fuzz(func(t *testing.T, content []byte) {
		grids, err := sheet.Open(t.Context(), content, 1<<20)
		errs := []error{err}
		for _, grid := range grids {
			for row, err := range grid {
				if errs = append(errs, err); err == nil && len(row.Cells) == 0 {
					t.Fatalf("row %d is blank", row.Number)
				}
			}
		}
		for _, err := range errs {
			if err != nil && models.KindOf(err) != models.Invalid {
				t.Fatalf("%v is no message for a person", err)
			}
		}
	})
}
