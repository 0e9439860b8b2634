package views

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
)

// FilledTest is a partner's functional test, with all that its papers say.
type FilledTest struct {
	HasSandbox bool // only the page asks

	Provider  string
	BaseURL   string
	Partner   models.Partner
	Test      models.FunctionalTest
	Checklist models.Checklist // Gerbang's own, beside ASPI's
}

// The table is ASPI's, so its own words stay as they are in either language.
const tableTitle = "Skenario dan Hasil Uji Fungsionalitas"

// caseName translates a built-in case, and leaves a provider's own words as they are.
func caseName(ctx context.Context, scenario models.Scenario) string {
	if locale.Has("scenario." + scenario.Case) {
		return t(ctx, "scenario."+scenario.Case)
	}
	return scenario.Case
}

func scenarioName(ctx context.Context, scenario models.Scenario) string {
	name := caseName(ctx, scenario)
	if scenario.Service == "" {
		return name
	}
	return locale.Service(ctx, scenario.Service) + ": " + name
}

// scenarioNote says why a scenario is blank, or how to provoke it.
func scenarioNote(ctx context.Context, scenario models.Scenario) string {
	isForwarded := models.CatalogueOf(ctx).DestinationOf(scenario.Service).IsBackend()
	isScripted := models.SandboxScript(scenario.How).Number != ""
	switch {
	case scenario.Evidence != nil && scenario.Shows == models.FacetAgain:
		return t(ctx, "text.scenario_again")
	case scenario.Evidence != nil:
		return ""
	case scenario.Untested == "not_granted" && isNotification(scenario.Service):
		return t(ctx, "untested.notification")
	case scenario.Untested != "":
		return t(ctx, "untested."+scenario.Untested)
	case scenario.How != "" && !isScripted && !locale.Has("provoke."+scenario.How):
		return scenario.How
	case scenario.Notified:
		return t(ctx, "text.provoke_notification", "Code", scenario.Code)
	case scenario.How == "" || isForwarded:
		return t(ctx, "text.provoke_backend", "Code", scenario.Code)
	case isScripted:
		return t(ctx, "text.provoke_number", "Number", scenario.How)
	default:
		return t(ctx, "provoke."+scenario.How)
	}
}

// isNotification reports whether the provider may call a service at the partner.
func isNotification(code models.Service) bool {
	return slices.ContainsFunc(models.StandardServices, func(service models.ServiceSpec) bool {
		return service.Code == code && service.IsNotification()
	})
}

func serviceNames(ctx context.Context, services []models.Service) string {
	var names []string
	for _, service := range services {
		names = append(names, locale.Service(ctx, service))
	}
	return strings.Join(names, ", ")
}

func testedOn(test models.FunctionalTest) string {
	first, last := test.Period()
	if first.IsZero() {
		return "-"
	}
	if models.Day(first) == models.Day(last) {
		return models.Day(first)
	}
	return models.Day(first) + " s.d. " + models.Day(last)
}

func (f FilledTest) above(sheet models.ScenarioSheet) []string {
	return []string{
		"Nama Penyedia Layanan: " + f.Provider,
		"Nama Pengguna Layanan: " + f.Partner.Name,
		"Nama Layanan API: " + sheet.Name,
		"Tanggal Pengujian: " + testedOn(models.FunctionalTest{sheet}),
	}
}

// Worksheets returns the filled table, with a sheet for each group of services.
func (f FilledTest) Worksheets(ctx context.Context) []models.Worksheet {
	var worksheets []models.Worksheet
	for _, sheet := range f.Test {
		worksheet := models.Worksheet{
			Name:  strconv.Itoa(sheet.Number) + " " + sheet.Name,
			Above: [][]string{{tableTitle}},
			Headings: []string{
				"No", "Service", "Scenario", "Expected Result", "Request", "Response", "Result", "Notes",
			},
			Widths: []float64{7, 26, 30, 16, 70, 55, 10, 40},
		}
		for _, line := range append(f.above(sheet), "") {
			worksheet.Above = append(worksheet.Above, []string{line})
		}
		for _, scenario := range sheet.Scenarios {
			worksheet.Rows = append(worksheet.Rows, f.rowOf(ctx, sheet, scenario))
		}
		worksheets = append(worksheets, worksheet)
	}
	return worksheets
}

func (f FilledTest) rowOf(
	ctx context.Context,
	sheet models.ScenarioSheet,
	scenario models.Scenario,
) []string {
	service := sheet.Name
	if scenario.Service != "" {
		service = locale.Service(ctx, scenario.Service)
	}
	var request, response, result string
	if r := scenario.Evidence; r != nil {
		service = locale.Service(ctx, r.Service)
		request = r.Method + " " + f.urlOf(scenario) + "\n" + r.Headers + "\n\n" + r.Body
		response = r.Answer
		result = "PASS"
	}
	name := caseName(ctx, scenario)
	return []string{
		scenario.Number, service, name, scenario.Code, request, response, result,
		tableNote(ctx, scenario),
	}
}

// urlOf returns where a scenario's evidence was sent. A notification went to the partner.
func (f FilledTest) urlOf(scenario models.Scenario) string {
	if scenario.CallbackID != 0 {
		return scenario.Evidence.Target
	}
	return f.BaseURL + scenario.Evidence.Target
}

// tableNote is scenarioNote for ASPI, who needs no instructions.
func tableNote(ctx context.Context, scenario models.Scenario) string {
	if scenario.Evidence == nil && scenario.Untested == "" {
		return t(ctx, "untested.not_yet")
	}
	return scenarioNote(ctx, scenario)
}

func printVerdict(ctx context.Context, pdf report, scenario models.Scenario) {
	row := verdictRow{
		reference: scenario.Number,
		title:     scenarioName(ctx, scenario) + " · " + scenario.Code,
		detail:    tableNote(ctx, scenario),
		colour:    greenInk,
	}
	if scenario.Evidence != nil {
		row.word = "PASS"
	}
	pdf.verdict(row)
}

// PDF returns the filled table with each request and answer, and then Gerbang's own checks.
func (f FilledTest) PDF(ctx context.Context, now time.Time) ([]byte, error) {
	about := []string{f.Partner.Name, f.Provider, locale.Time(ctx, now), "", t(ctx, "text.not_aspi")}
	pdf := newReport(ctx, tableTitle, strings.Join(about, "\n"))
	for i, sheet := range f.Test {
		if i > 0 {
			pdf.pdf.AddPage()
		}
		pdf.heading(scoreOf(ctx, sheet))
		pdf.write("Helvetica", "", 9, strings.Join(f.above(sheet), "\n"))
		for _, scenario := range sheet.Scenarios {
			printVerdict(ctx, pdf, scenario)
			if scenario.Evidence != nil {
				request := *scenario.Evidence
				request.Target = f.urlOf(scenario)
				printExchange(ctx, pdf, request)
			}
		}
	}
	printChecklist(ctx, pdf, f.Checklist)
	return pdf.bytes()
}

// Report returns the test's Berita Acara, for both companies to sign. It goes to ASPI, so
// it is in Indonesian.
func (f FilledTest) Report(ctx context.Context, now time.Time) ([]byte, error) {
	ctx = locale.With(ctx, models.Indonesian)
	statement := t(ctx, "text.report_statement",
		"Provider", f.Provider, "Partner", f.Partner.Name, "Period", testedOn(f.Test))
	pdf := newReport(ctx, t(ctx, "title.test_report"), locale.Date(ctx, now)+"\n\n"+statement)
	pdf.pdf.Ln(4)
	for _, sheet := range f.Test {
		pdf.verdict(summaryOf(ctx, sheet))
	}
	pdf.signatures(t(ctx, "text.report_signature"), f.Provider, f.Partner.Name)
	return pdf.bytes()
}

// summaryOf tells a signer which of a sheet's rows have not passed.
func summaryOf(ctx context.Context, sheet models.ScenarioSheet) verdictRow {
	var open, untested []string
	for _, scenario := range sheet.Scenarios {
		if scenario.Evidence == nil && scenario.Untested == "" {
			open = append(open, scenario.Number)
		} else if scenario.Evidence == nil {
			untested = append(untested, scenario.Number)
		}
	}
	row := verdictRow{
		reference: strconv.Itoa(sheet.Number),
		title:     scoreOf(ctx, sheet),
		detail:    serviceNames(ctx, sheet.Services),
		colour:    greenInk,
	}
	if passed, all := sheet.Score(); passed > 0 && passed == all {
		row.word = "PASS"
	}
	if len(open) > 0 {
		row.detail += "\n" + t(ctx, "text.rows_open", "Rows", strings.Join(open, ", "))
	}
	if len(untested) > 0 {
		row.detail += "\n" + t(ctx, "text.rows_untested", "Rows", strings.Join(untested, ", "))
	}
	return row
}

// signatures prints a place for each company to sign, side by side on one page.
func (r report) signatures(blanks string, companies ...string) {
	const gap = 8
	r.pdf.Ln(10)
	r.addPageIfPast(215)
	top := r.pdf.GetY()
	width := reportWidth / float64(len(companies))
	for i, company := range companies {
		left := reportMargin + float64(i)*width
		r.pdf.SetXY(left, top)
		r.pdf.SetFont("Helvetica", "B", 10)
		r.pdf.MultiCell(width-gap, 5, r.latin(company), "", "L", false)
		r.pdf.SetXY(left, r.pdf.GetY()+2)
		r.pdf.SetFont("Helvetica", "", 10)
		r.pdf.MultiCell(width-gap, 7, r.latin(blanks), "B", "L", false)
	}
}
