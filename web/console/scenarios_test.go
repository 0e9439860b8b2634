package console_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
)

const scenarioHeadings = "sheet,name,service,case,code,shows,how\n"

func (v *visitor) replaceScenarios(content string) page {
	return v.upload(paths.Scenarios, attachment{"file", "scenarios", content})
}

func TestAProviderReplacesTheScenariosAndGoesBack(t *testing.T) {
	t.Parallel()
	s := start(t)
	officer := s.visitAs(models.Officer)
	pic := s.visit(s.Alfa.PIC)
	s.logged(s.program(s.Alfa.Sandbox).WithToken().Topup("d", "6281100000015", "10000.00").Send())
	pic.get(paths.GoLive(s.Alfa.ID)).expect(t, http.StatusOK, "Customer Top Up: 0 of 16")

	builtIn := models.BuiltInScenarios().Rows
	book, err := excelize.OpenReader(strings.NewReader(officer.get(paths.ScenariosFile).text))
	Must(t, err)
	added := []any{14, "Customer Top Up", 38, "Saldo <habis>", 4033814, nil, 6281100000015}
	Must(t, book.SetSheetRow("scenarios", fmt.Sprint("A", len(builtIn)+2), &added))
	changed, err := book.WriteToBuffer()
	Must(t, err)
	officer.replaceScenarios(changed.String()).expect(t, http.StatusSeeOther)
	table, err := s.Requests.Scenarios(t.Context(), s.As(models.Auditor))
	Must(t, err)
	equalLists(t, "the rows that were left alone", table.Rows[:len(builtIn)], builtIn)
	pic.get(paths.GoLive(s.Alfa.ID)).
		expect(t, http.StatusOK, "Customer Top Up: 1 of 17", "14.17", "Saldo &lt;habis&gt;")
	event := Value[int64](s.World, `select id from audit_events where action = 'scenarios_replaced'`)
	s.visitAs(models.Auditor).get(fmt.Sprint(paths.Audit, "/", event)).
		expect(t, http.StatusOK, "4033814")

	const saved = "\ufeffVersi 4;;\r\n\r\nSheet;Name;Service;Case;Code;Shows;How\r\n" +
		"2;Saldo;11;Cek;2001100;-;Panggil saja\r\n"
	officer.replaceScenarios(saved).expect(t, http.StatusSeeOther)
	pic.get(paths.GoLive(s.Alfa.ID)).
		expect(t, http.StatusOK, "Saldo: 0 of 1", "Panggil saja").lacks(t, "Customer Top Up:")
	officer.get(paths.GoingLive).expect(t, http.StatusOK, "Your own table", "Saldo: 0 of 1")

	officer.post(paths.ResetScenarios, nil).expect(t, http.StatusSeeOther)
	pic.get(paths.GoLive(s.Alfa.ID)).expect(t, http.StatusOK, "Customer Top Up: 0 of 16")
	Must(t, s.VerifyAudit())
}

func TestABadFileOfScenariosNamesItsRowAndCauseAndChangesNothing(t *testing.T) {
	t.Parallel()
	s := start(t)
	officer := s.visitAs(models.Officer)
	const good = "14,Top Up,38,success,2003800,,\n"
	causes := map[string]string{
		"x,Top Up,38,a,2003800,,":             "Row 3: The sheet “x”",
		"15,Top/Up,38,a,2003800,,":            "Row 3: The name “Top/Up”",
		"14,Other,38,a,2003800,,":             "Row 3: An earlier row names this sheet “Top Up”",
		"14,Top Up,380,a,2003800,,":           "Row 3: No service has the code “380”",
		"14,Top Up,38,a,2003700,,":            "Row 3: “2003700” is not a response code",
		"14,Top Up,38,,2003800,,":             "Row 3: The case is blank",
		"14,Top Up,38,a,2003800,paid,":        "Row 3: “paid” cannot stand under shows",
		"14,Top Up,38,a,2003800,,6.2811E+12":  "Row 3: A spreadsheet has cut the number",
		"14,Top Up,38,a,2003800,,one, or two": "Row 3: ",
		"15,Other,,a,401xx01,,":               "No row of the sheet “Other” has a service",
		strings.Repeat(good, 300):             "over 300 rows",
	}
	for row, cause := range causes {
		officer.replaceScenarios(scenarioHeadings+good+row).
			expect(t, http.StatusUnprocessableEntity, cause)
	}
	officer.replaceScenarios(scenarioHeadings).expect(t, http.StatusUnprocessableEntity, "no rows")
	officer.replaceScenarios("sheet,name,service,case,how\n"+good).
		expect(t, http.StatusUnprocessableEntity, "missing: code, shows")
	officer.get(paths.GoingLive).expect(t, http.StatusOK, "built-in table is in force")
}

// workbookOf makes a sheet of each text, whose cells are between commas.
func workbookOf(t *testing.T, sheets ...string) string {
	t.Helper()
	book := excelize.NewFile() // whose own sheet stays empty
	for i, text := range sheets {
		name := fmt.Sprint("Lembar ", i)
		_, err := book.NewSheet(name)
		Must(t, err)
		for n, line := range strings.Split(text, "\n") {
			cells := strings.Split(line, ",")
			Must(t, book.SetSheetRow(name, fmt.Sprint("A", n+1), &cells))
		}
	}
	file, err := book.WriteToBuffer()
	Must(t, err)
	return file.String()
}

func TestEverySheetOfScenariosIsReadOrNamed(t *testing.T) {
	t.Parallel()
	s := start(t)
	officer := s.visitAs(models.Officer)
	inForce := func() string {
		table, err := s.Requests.Scenarios(t.Context(), s.As(models.Auditor))
		Must(t, err)
		return fmt.Sprint(table.Rows)
	}
	const first = scenarioHeadings + "1,Top Up,38,paid,2003800,,\n"
	const second = "2,Status,39,found,2003900,,"
	officer.replaceScenarios(first+second).expect(t, http.StatusSeeOther)
	clean := inForce()
	Must(t, s.Requests.ResetScenarios(t.Context(), s.As(models.Officer)))

	const reordered = "Title\ncode,sheet,name,service,case,shows,how\n2003900,2,Status,39,found"
	officer.replaceScenarios(workbookOf(t, first, "Notes\nAsk Sari", reordered)).
		expect(t, http.StatusSeeOther)
	Equal(t, "the scenarios of two sheets", inForce(), clean)

	for other, cause := range map[string]string{
		second: "Sheet 3 of the workbook",
		"sheet,name,service,case,how\n2,Status,39,found": "lacks these headings: code, shows",
		scenarioHeadings + "2,Status,39,found,200":       "3!2",
	} {
		officer.replaceScenarios(workbookOf(t, first, other)).
			expect(t, http.StatusUnprocessableEntity, cause)
	}
}
