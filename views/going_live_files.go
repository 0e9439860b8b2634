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
	Provider  string
	BaseURL   string
	Partner   models.Partner
	Test      models.FunctionalTest
	Checklist models.Checklist // Gerbang's own, beside ASPI's
}

// The table is ASPI's, so its own words stay as they are in either language.
const tableTitle = "Skenario dan Hasil Uji Fungsionalitas"

func scenarioName(ctx context.Context, scenario models.Scenario) string {
	name := t(ctx, "scenario."+scenario.Case)
	if scenario.Service == "" {
		return name
	}
	return locale.Service(ctx, scenario.Service) + ": " + name
}

// scenarioNote says why a scenario is blank, or how to provoke it.
func scenarioNote(ctx context.Context, scenario models.Scenario) string {
	isForwarded := models.CatalogueOf(ctx).DestinationOf(scenario.Service).IsBackend()
	switch {
	case scenario.Evidence != nil && scenario.Shows == models.FacetAgain:
		return t(ctx, "text.scenario_again")
	case scenario.Evidence != nil:
		return ""
	case scenario.Untested != "" && isNotification(scenario.Service):
		return t(ctx, "untested.notification")
	case scenario.Untested != "":
		return t(ctx, "untested."+scenario.Untested)
	case scenario.How == "" || isForwarded:
		return t(ctx, "provoke.backend", "Code", scenario.Code)
	case models.SandboxScript(scenario.How).Number != "":
		return t(ctx, "provoke.number", "Number", scenario.How)
	default:
		return t(ctx, "provoke."+scenario.How)
	}
}

// isNotification reports whether the provider may call a service at the partner. The
// request log has no such call.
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
		return ""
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
		request = r.Method + " " + f.BaseURL + r.Target + "\n" + r.Headers + "\n\n" + r.Body
		response = r.Answer
		result = "PASS"
	}
	name := t(ctx, "scenario."+scenario.Case)
	return []string{
		scenario.Number, service, name, scenario.Code, request, response, result,
		tableNote(ctx, scenario),
	}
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
	pdf := newReport(tableTitle, strings.Join(about, "\n"))
	for _, sheet := range f.Test {
		pdf.heading(scoreOf(ctx, sheet))
		pdf.write("Helvetica", "", 9, strings.Join(f.above(sheet), "\n"))
		for _, scenario := range sheet.Scenarios {
			printVerdict(ctx, pdf, scenario)
			if scenario.Evidence != nil {
				request := *scenario.Evidence
				request.Target = f.BaseURL + request.Target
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
	pdf := newReport(t(ctx, "title.test_report"), locale.Date(ctx, now)+"\n\n"+statement)
	for _, sheet := range f.Test {
		pdf.heading(scoreOf(ctx, sheet))
		pdf.write("Helvetica", "", 9, serviceNames(ctx, sheet.Services))
		for _, scenario := range sheet.Scenarios {
			printVerdict(ctx, pdf, scenario)
		}
	}
	for _, company := range []string{f.Provider, f.Partner.Name} {
		pdf.addPageIfPast(225)
		pdf.heading(company)
		pdf.write("Helvetica", "", 10, t(ctx, "text.report_signature"))
	}
	return pdf.bytes()
}
