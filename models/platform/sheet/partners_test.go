package sheet_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// readColumn returns what becomes of each row's input: its problems, or else its value
// and any warnings.
func readColumn(t *testing.T, content, input string, answer models.DateOrder) string {
	t.Helper()
	table, err := open(content)
	Must(t, err)
	layout, _ := table.Guess()
	layout.DateOrder = answer
	file, err := table.Read(t.Context(), layout)
	if err != nil {
		return err.Error()
	}
	var shown []string
	for _, line := range file.Lines {
		if line.Problems == nil {
			shown = append(shown, line.Form[input])
		}
		for _, note := range append(line.Problems, line.Warnings...) {
			shown = append(shown, note.Key)
		}
	}
	return strings.Join(shown, " ")
}

func csvOf(headings string, rows ...string) string {
	return "company_name;npwp;" + headings + "\nPT A;1;" + strings.Join(rows, "\nPT A;1;")
}

func TestOtherDatesOrOneAnswerSettleDayAgainstMonth(t *testing.T) {
	const asked = "date_order: error.date_order_open"
	for _, c := range []struct {
		rows   []string
		answer models.DateOrder
		want   string
	}{
		{[]string{"07/11/2023", "30/08/2023"}, "", "2023-11-07 2023-08-30"},
		{[]string{"07/11/23", "8/30/23 0:00"}, "", "2023-07-11 2023-08-30"},
		{[]string{"07/11/2023;31/12/2027"}, "", "2023-11-07"},
		{[]string{"07/11/2023;12/31/2027", "30/08/2023"}, "", "2023-11-07 2023-08-30"},
		{[]string{"05/05/2023", "17-Agu-24", "45168"}, "", "2023-05-05 2024-08-17 2023-08-30"},
		{[]string{"07/11/2023", "2023-08-30", "17-Agu-24"}, "", asked},
		{[]string{"07/11/2023", "30/08/2023", "08/30/2023"}, "", asked},
		{[]string{"07/11/2023"}, "neither", asked},
		{[]string{"07/11/2023", "01.02.24"}, models.DayFirst, "2023-11-07 2024-02-01"},
		{[]string{"07/11/2023", "01.02.24"}, models.MonthFirst, "2023-07-11 2024-01-02"},
		{[]string{"07/11/2023", "30/08/2023"}, models.MonthFirst, "2023-11-07 2023-08-30"},
		{[]string{"2024", "16/07/1905"}, "", "error.year_alone error.year_alone"},
	} {
		file := csvOf("agreement_signed;agreement_ends", c.rows...)
		got := readColumn(t, file, "agreement_signed", c.answer)
		Equal(t, fmt.Sprint(c.rows, c.answer), got, c.want)
	}
}

func TestAWorkbooksNumberMeansWhatItsFormatShows(t *testing.T) {
	for _, c := range []struct {
		input, format string
		values        []any
		want          string
	}{
		{"fee_rate", "0.0%", []any{0.007, 0.01, 0.0115}, "0.7% 1% 1.15%"},
		{"fee_rate", `0.0"%"`, []any{0.7}, "0.7"},
		{"fee_rate", `0.0\%`, []any{0.7}, "0.7"},
		{"fee_rate", "@", []any{"7.0E-01"}, "0.7"},
		{"bank_account", "0000000000", []any{71234567}, "0071234567"},
		{"bank_account", "0", []any{1.234567890123456e15}, "error.stored_as_number"},
		{"agreement_number", "0", []any{17}, "17 warning.lost_zero"},
		{"agreement_signed", "dd/mm/yyyy", []any{2024, 7}, "error.year_alone error.date"},
		{
			"agreement_signed", "m/d/yyyy", []any{45118, "30/08/2023"},
			"2023-07-11 warning.date_swapped 2023-08-30",
		},
	} {
		file := workbook(t, func(book *excelize.File) error {
			style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &c.format})
			Must(t, err)
			Must(t, book.SetCellStr("Sheet1", "C1", c.input))
			for i, value := range c.values {
				Must(t, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+2), &[]any{"PT A", "1", value}))
			}
			return book.SetCellStyle("Sheet1", "C2", "C9", style)
		})
		Equal(t, c.input+" as "+c.format, readColumn(t, file, c.input, ""), c.want)
	}
}

func TestAnAccountNumberThatIsShortForItsBankIsWarnedOf(t *testing.T) {
	for row, want := range map[string]string{
		"BCA;712345678":                       "712345678 warning.short_account",
		"PT BRI (Persero) Tbk;12345678901234": "12345678901234 warning.short_account",
		"BCA;7123456789":                      "7123456789",
		`BCA;"=""0712345678"""`:               "0712345678",
		"Bank Lain;71234567":                  "71234567 warning.lost_zero",
	} {
		Equal(t, row, readColumn(t, csvOf("bank_name;bank_account", row), "bank_account", ""), want)
	}
}

func TestATotalIsNamedAndLeftOutButACompanyCalledTotalIsNot(t *testing.T) {
	table, err := open("No;company_name;npwp;daily_limit\n" +
		"1;Total Logistik;01.234.567.4-901.000;5\n" +
		";Jumlah;;5\nTOTAL;;;5\n;Grand total:;1 mitra;5\n;;;5\n")
	Must(t, err)
	layout, _ := table.Guess()
	file, err := table.Read(t.Context(), layout)
	Must(t, err)
	Equal(t, "lines", len(file.Lines), 1)
	Equal(t, "totals", fmt.Sprint(file.TotalRows), "[3 4 5 6]")
}

func TestOwnHeadingsAreGuessed(t *testing.T) {
	Equal(t, "own headings",
		read("Daftar\nNo;Nama Mitra;No. NPWP;Tgl PKS;No. Rek;MDR;Email PIC;Email\n1;PT A;2"),
		`guessed ["" "company_name" "npwp" "agreement_signed" "bank_account" "fee_rate" `+
			`"pic_0_email" "company_email"]`)
	Equal(t, "no headings",
		read("PT A;Jakarta;Budi;BCA;rahasia;012345674901000\nPT B;Bogor;Sari;BNI;x;012345674901001"),
		"error.sheet_headings")
}
