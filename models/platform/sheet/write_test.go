package sheet

import (
	"bytes"
	"fmt"
	"io"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
)

func written(t *testing.T, format Format, rows ...[]models.Cell) *bytes.Buffer {
	t.Helper()
	var file bytes.Buffer
	writer := NewWriter(&file, format, []string{"A", "B", "C", "D"})
	for _, row := range rows {
		writer.Write(row)
	}
	if err := writer.Close(); err != nil {
		t.Fatal(err)
	}
	return &file
}

var mixed = [][]models.Cell{
	{
		models.CellOf("6281234567890"),
		models.CellOf("=1+1"),
		models.Money(-125_000_050).Cell(),
		models.CellAt(time.Date(2026, 3, 10, 17, 5, 9, 0, time.UTC)),
	},
	{
		models.CellOf("007"),
		models.CellOf("<a> _x0041_ \x01\n@"),
		models.CountCell(1200),
		models.CellOf("12-3"),
	},
	{models.CellOf("1E5"), models.CellOf(" @SUM(A1)"), {}, models.CellOf("2003800")},
}

func TestInCSVTextStaysTextAndNoCellIsAFormula(t *testing.T) {
	want := "\ufeffA,B,C,D\n'6281234567890,'=1+1,-1250000.50,2026-03-11 00:05:09\n'007,\"<a> _x0041_ \x01\n@\",1200,'12-3\n'1E5,' @SUM(A1),,2003800\n"
	if got := written(t, CSV, mixed...).String(); got != want {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestAnotherProgramReadsTheWorkbookAndItsNextSheet(t *testing.T) {
	defer func(limit int) { maxSheetRows = limit }(maxSheetRows)
	maxSheetRows = 3
	book, err := excelize.OpenReader(written(t, XLSX, mixed...))
	if err != nil {
		t.Fatal(err)
	}
	first, _ := book.GetRows("Sheet1")
	second, _ := book.GetRows("Sheet2")
	kind, _ := book.GetCellType("Sheet1", "A2")
	formula, _ := book.GetCellFormula("Sheet1", "B2")
	wantFirst := [][]string{
		{"A", "B", "C", "D"},
		{"6281234567890", "=1+1", "-1,250,000.50", "2026-03-11 00:05:09"},
		{"007", "<a> _x0041_ \ufffd\n@", "1,200", "12-3"},
	}
	if !reflect.DeepEqual(first, wantFirst) {
		t.Errorf("the first sheet: got %q, want %q", first, wantFirst)
	}
	wantSecond := [][]string{{"A", "B", "C", "D"}, {"1E5", " @SUM(A1)", "", "2003800"}}
	if !reflect.DeepEqual(second, wantSecond) {
		t.Errorf("the second sheet: got %q, want %q", second, wantSecond)
	}
	if kind != excelize.CellTypeInlineString {
		t.Errorf("A2 has the type %v, want an inline string", kind)
	}
	if formula != "" {
		t.Errorf("B2 has the formula %q", formula)
	}
}

func TestAWriterHoldsNoRows(t *testing.T) {
	for _, format := range []Format{CSV, XLSX} {
		writer := NewWriter(io.Discard, format, []string{"A"})
		held := func() uint64 {
			var memory runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&memory)
			return memory.HeapAlloc
		}
		before := held()
		for i := range 100_000 {
			writer.Write([]models.Cell{models.CellOf(fmt.Sprint(i, strings.Repeat("x", 200)))})
		}
		if after := held(); after > before+4<<20 {
			t.Errorf("%s: %d bytes are held, from %d", format, after, before)
		}
		if err := writer.Close(); err != nil {
			t.Errorf("%s: closing: %v", format, err)
		}
	}
}

func TestNoCellOfAWorkbookIsLongerThanExcelOpens(t *testing.T) {
	const limit = excelize.TotalCellChars
	book, err := excelize.OpenReader(written(t, XLSX, []models.Cell{
		models.CellOf(
			strings.Repeat("é", limit),
		),
		models.CellOf(strings.Repeat("k", limit+1)),
		models.CellOf("k" + strings.Repeat("😊", limit/2+1)),
	}))
	if err != nil {
		t.Fatal(err)
	}
	// Excel counts in UTF-16.
	cells := map[string]string{
		"A2": strings.Repeat("é", limit),
		"B2": strings.Repeat("k", limit-1) + "…",
		"C2": "k" + strings.Repeat("😊", limit/2-1) + "…",
	}
	for name, want := range cells {
		if got, _ := book.GetCellValue("Sheet1", name); got != want {
			t.Errorf("%s has %d bytes, and should have %d", name, len(got), len(want))
		}
	}
}
