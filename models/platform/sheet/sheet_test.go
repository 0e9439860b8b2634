package sheet_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestMain(m *testing.M) { Main(m) }

func open(content string) (*sheet.Partners, error) {
	return sheet.OpenPartners(context.Background(), []byte(content), sheet.Vocabulary{
		Inputs: sheet.DossierInputs(models.DefaultCatalogue),
		Labels: map[string]string{"Nama perusahaan": "company_name"},
	})
}

// read returns each line of a file as its row number, its values and its
// problems, or else why the file is refused.
func read(content string) string {
	table, err := open(content)
	if err != nil {
		return err.Error()
	}
	layout, sure := table.Guess()
	if !sure {
		return fmt.Sprintf("guessed %q", layout.Inputs)
	}
	file, err := table.Read(context.Background(), layout)
	if err != nil {
		return err.Error()
	}
	shown := file.Skipped
	for _, line := range file.Lines {
		shown = append(shown, fmt.Sprint(line.Row, line.Form, line.Problems))
		if line.Warnings != nil {
			shown = append(shown, fmt.Sprint(line.Warnings))
		}
	}
	return strings.Join(shown, "; ")
}

func TestACSVIsReadHoweverItWasSaved(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).
		NewEncoder().
		String("company_name\tnpwp\r\nPT Café, Tbk\t012\r\n")
	Must(t, err)
	for want, files := range map[string][]string{
		"2 map[company_name:PT Café, Tbk npwp:012] []": {
			"company_name,npwp\n\"PT Café, Tbk\",012",
			"\ufeffcompany_name;npwp\r\nPT Café, Tbk;012\r\n;\r\n",
			"company_name|npwp\rPT Caf\xe9, Tbk|012\r",
			utf16,
			";NPWP;;NAMA PERUSAHAAN \n1;'012;;PT Café, Tbk",
			"Company Name, NPWP\n\"PT Café, Tbk\", 012\ncompany_name,npwp\n",
		},
		"5 map[company_name:PT A npwp:012] []": {
			"Daftar mitra\n\ncompany_name,npwp\n,\nPT A,012",
			"sep=;\nDaftar;\ncompany_name;npwp\n\nPT A;012",
		},
		"2 map[company_name:PT\nA npwp:1] []; 3 map[company_name:PT B npwp:2] []": {
			"company_name,npwp\n\"PT\nA\",1\nPT B,2",
		},
		"2 map[company_name:PT A] []": {"company_name,npwp\nPT A"},
		"2 map[company_name:PT A npwp:Tbk] [error.row_overflows]": {
			"company_name,npwp\nPT A, Tbk,012",
		},
		"Warna; 2 map[company_name:PT A npwp:012] []": {"company_name,Warna,npwp\nPT A,biru,012"},
		"2 map[company_name:PT A fee:750.00 npwp:12345674901000] [npwp: error.stored_as_number]": {
			"company_name,npwp,fee\nPT A,12345674901000.0,750.0",
		},
		`guessed ["company_name" "npwp" ""]`: {"company_name,npwp,Nama Perusahaan\nPT A,012,PT B"},
		"error.sheet_headings":               {"", "PT A,012", "%PDF-1.4"},
		"error.sheet_empty":                  {"company_name,npwp\n,\n"},
		"error.sheet_unreadable":             {"PK\x03\x04 cut short", "\xd0\xcf\x11\xe0 an old workbook"},
		"error.sheet_large": {
			"company_name,npwp\n" + strings.Repeat("a,b\n", sheet.MaxRows+1),
		},
	} {
		for _, file := range files {
			Equal(t, fmt.Sprintf("%.60q", file), read(file), want)
		}
	}
}

func TestWhatASpreadsheetDidToAValueIsUndoneOrAskedAbout(t *testing.T) {
	for want, c := range map[string]struct {
		heading string
		value   any
	}{
		"agreement_signed:2026-03-04 company_name:PT A npwp:012] []": {
			"agreement_signed", time.Date(2026, 3, 4, 0, 0, 0, 0, time.UTC),
		},
		"company_name:PT A fee:1250.13 npwp:012] []": {
			"fee", 1250.126,
		},
		"company_name:PT A fee:1.25 npwp:012] [fee: error.money_ambiguous]": {
			"fee", 1.250,
		},
		"bank_account:71234 company_name:PT A npwp:012] []; [bank_account: warning.lost_zero]": {
			"bank_account", 71234,
		},
		"bank_account:0071234 company_name:PT A npwp:012] []": {
			"bank_account", "0071234",
		},
		"company_name:PT A fee_rate:0.01 npwp:012] []; [fee_rate: warning.tiny_rate]": {
			"fee_rate", 0.01,
		},
	} {
		book := excelize.NewFile()
		_, err := book.NewSheet("Mitra")
		Must(t, err)
		Must(t, book.SetSheetRow("Mitra", "B3", &[]any{"company_name", "npwp", c.heading}))
		Must(t, book.SetSheetRow("Mitra", "B4", &[]any{"PT A", "012", c.value}))
		var file bytes.Buffer
		Must(t, book.Write(&file))
		Equal(t, c.heading, read(file.String()), "4 map["+want)
	}
}

func workbook(t *testing.T, fill func(*excelize.File) error) string {
	t.Helper()
	book := excelize.NewFile()
	Must(t, book.SetSheetRow("Sheet1", "A1", &[]any{"company_name", "npwp", "agreement_signed"}))
	Must(t, book.SetSheetRow("Sheet1", "A2", &[]any{"PT A", "012", 44502}))
	Must(t, fill(book))
	var file bytes.Buffer
	Must(t, book.Write(&file))
	return file.String()
}

func TestAWorkbookIsReadByItsOwnCalendarAndNoSheetIsPassedOver(t *testing.T) {
	Equal(t, "1904", read(workbook(t, func(book *excelize.File) error {
		return book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: new(true)})
	})), "2 map[agreement_signed:2025-11-03 company_name:PT A npwp:012] []")
	Equal(t, "two sheets", read(workbook(t, func(book *excelize.File) error {
		second, err := book.NewSheet("Lagi")
		return errors.Join(err, book.CopySheet(0, second))
	})), "error.sheet_several")
	for want, row := range map[string][]any{
		"error.sheet_other": {"PT B", "01.234.567.4-901.000"},
		read(workbook(t, func(*excelize.File) error { return nil })): {"NPWP", "Isi 16 digit"},
	} {
		Equal(t, fmt.Sprint("a second sheet with ", row), read(workbook(t, func(book *excelize.File) error {
			_, err := book.NewSheet("Lagi")
			return errors.Join(err, book.SetSheetRow("Lagi", "A1", &row))
		})), want)
	}
}

func TestFarAwayEmptyCellsCostNoMemory(t *testing.T) {
	book := excelize.NewFile()
	stream, err := book.NewStreamWriter("Sheet1")
	Must(t, err)
	Must(t, stream.SetRow("A1", []any{"company_name", "npwp", "fee"}))
	Must(t, stream.SetRow("A2", []any{"PT A", "012", 5}))
	for row := 3; row < 200; row++ {
		Must(t, stream.SetRow(fmt.Sprint("XFD", row), []any{excelize.Cell{}}))
	}
	var file bytes.Buffer
	Must(t, errors.Join(stream.Flush(), book.Write(&file)))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	Equal(t, "read", read(file.String()), "2 map[company_name:PT A fee:5.00 npwp:012] []")
	runtime.ReadMemStats(&after)
	Equal(t, "over 20 MB were allocated", after.TotalAlloc-before.TotalAlloc > 20<<20, false)
}

func TestAnyTextSurvivesAnExportAndIsNoFormula(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.StringMatching(`[=+\-@'"a0]{1,3}[a-zé0-9",;'|=\n ]{0,8}z`).Draw(t, "name")
		forms := []models.Form{{"company_name": name, "npwp": "012"}}
		export := func(format sheet.Format) []byte {
			var file bytes.Buffer
			columns := sheet.ExportColumns(models.DefaultCatalogue.FieldsAsked(), 1)
			writer := sheet.NewWriter(&file, format, columns)
			writer.Write(sheet.ExportRow(columns, forms[0]))
			if err := writer.Close(); err != nil {
				t.Fatal(err)
			}
			return file.Bytes()
		}
		asCSV := export(sheet.CSV)
		asXLSX := export(sheet.XLSX)
		_, row, _ := strings.Cut(string(asCSV), "\n")
		if strings.ContainsAny(strings.TrimPrefix(row, `"`)[:1], "=+-@") {
			t.Fatalf("a formula: %q", row)
		}
		for _, file := range [][]byte{asCSV, asXLSX} {
			if got, want := read(string(file)), fmt.Sprint(2, forms[0], []error{}); got != want {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
	})
}
