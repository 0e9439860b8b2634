package requestlog

import (
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// The limits on a file of scenarios.
const (
	MaxScenarioBytes    = 1 << 20
	maxScenarioUnzipped = 8 << 20
	maxScenarios        = 300
	maxScenarioProblems = 20
)

var (
	sheetNumber  = regexp.MustCompile(`^[1-9]\d?$`)
	sheetName    = regexp.MustCompile(`^[^:\\/?*\[\]']{1,28}$`) // what Excel takes after the number
	statusFacet  = regexp.MustCompile(`^status \d\d$`)
	lostDigits   = regexp.MustCompile(`(?i)^\d[.,]?\d*e\+\d+$`)
	scenarioCode = regexp.MustCompile(`^[2-5]\d\d(..)\d\d$`)

	namedFacets = []models.Facet{
		"", models.FacetSignature, models.FacetBackend, models.FacetBalances, models.FacetAgain,
		models.FacetSWIFT, models.FacetBankCode,
	}
)

// scenarioFile is a file of scenarios, as far as it has been read.
type scenarioFile struct {
	scenarioTable // that is being read

	services *models.Catalogue
	rows     []models.ScenarioRow
	problems models.Problems
}

func readScenarios(
	ctx context.Context,
	content []byte,
	services *models.Catalogue,
) ([]models.ScenarioRow, error) {
	if len(content) > MaxScenarioBytes {
		return nil, models.Refuse(models.Invalid, "error.scenarios_large")
	}
	grids, err := sheet.Open(ctx, content, maxScenarioUnzipped)
	if err != nil {
		return nil, err
	}
	tables, err := findScenarioTables(grids, sheet.IsWorkbook(content))
	if err != nil {
		return nil, err
	}
	file := scenarioFile{services: services}
	for _, table := range tables {
		if err := file.readTable(table); err != nil {
			return nil, err
		}
	}
	if len(file.problems) > 0 {
		return nil, file.problems[:min(len(file.problems), maxScenarioProblems)].Err()
	}
	return file.rows, checkSheets(file.rows)
}

func (f *scenarioFile) readTable(table scenarioTable) error {
	f.scenarioTable = table
	for row, err := range table.grid {
		if err != nil {
			return err
		}
		if row.Number <= table.headings.Number || row.Repeats(table.headings) {
			continue
		}
		if len(f.rows) == maxScenarios {
			return models.Refuse(models.Invalid, "error.scenarios_large")
		}
		f.read(row)
	}
	return nil
}

// text returns a cell, or nothing if it is blank or a dash.
func (f *scenarioFile) text(row sheet.Row, column string) string {
	place := columnOf(f.headings, column)
	if place >= len(row.Cells) {
		return ""
	}
	text := row.Cells[place].Text
	if row.Cells[place].Number {
		text = sheet.Digits(row.Cells[place])
	}
	if strings.Trim(text, " -") == "" {
		return ""
	}
	line, err := models.Line(200)(text)
	for _, refusal := range models.Refusals(err) {
		f.refuse(row, refusal)
	}
	return line
}

func (f *scenarioFile) refuse(row sheet.Row, refusal *models.Error) {
	f.problems.Add("", refusal.With("FileRow", f.nameOf(row)))
}

func (f *scenarioFile) read(row sheet.Row) {
	require := func(ok bool, key, typed string) {
		if !ok {
			f.refuse(row, models.Refuse(models.Invalid, key).With("Word", typed))
		}
	}
	beyond := row.Cells[min(len(row.Cells), len(f.headings.Cells)):]
	if slices.ContainsFunc(beyond, func(c sheet.Cell) bool { return strings.TrimSpace(c.Text) != "" }) {
		f.refuse(row, sheet.ErrOverflows)
	}
	scenario := models.ScenarioRow{
		Name:  f.text(row, "name"),
		Case:  f.text(row, "case"),
		Code:  f.text(row, "code"),
		Shows: models.Facet(strings.ToLower(f.text(row, "shows"))),
		How:   f.text(row, "how"),
	}
	number := f.text(row, "sheet")
	require(sheetNumber.MatchString(number), "error.scenario_sheet", number)
	scenario.Sheet, _ = strconv.Atoi(number)
	require(sheetName.MatchString(scenario.Name), "error.scenario_name", scenario.Name)
	first := slices.IndexFunc(f.rows, func(r models.ScenarioRow) bool { return r.Sheet == scenario.Sheet })
	if first >= 0 {
		require(f.rows[first].Name == scenario.Name, "error.scenario_renamed", f.rows[first].Name)
	}

	middle := "xx"
	if typed := f.text(row, "service"); typed != "" {
		scenario.Service, _ = models.ParseService(typed) // or none, which is then not known
		_, known := f.services.Service(scenario.Service)
		require(known, "error.scenario_service", typed)
		middle = string(scenario.Service)
	}
	parts := scenarioCode.FindStringSubmatch(scenario.Code)
	isOwnCode := parts != nil && strings.EqualFold(parts[1], middle)
	require(isOwnCode, "error.scenario_code", scenario.Code)
	if isOwnCode {
		scenario.Code = scenario.Code[:3] + middle + scenario.Code[5:]
	}

	require(scenario.Case != "", "error.scenario_case", "")
	shows := string(scenario.Shows)
	isFacet := slices.Contains(namedFacets, scenario.Shows) || statusFacet.MatchString(shows)
	require(isFacet, "error.scenario_shows", shows)
	require(!lostDigits.MatchString(scenario.How), "error.scenario_digits", scenario.How)
	isTwin := func(r models.ScenarioRow) bool { // which one request would pass too
		return r.Sheet == scenario.Sheet && r.Code == scenario.Code && r.Shows == scenario.Shows
	}
	require(!slices.ContainsFunc(f.rows, isTwin), "error.scenario_twin", scenario.Code)
	f.rows = append(f.rows, scenario)
}

// checkSheets refuses a table, or a sheet of it, that no partner would get.
func checkSheets(rows []models.ScenarioRow) error {
	if len(rows) == 0 {
		return models.Refuse(models.Invalid, "error.scenarios_empty")
	}
	for _, group := range (models.ScenarioTable{Rows: rows}).Sheets() {
		if len(group.Services) == 0 {
			return models.Refuse(models.Invalid, "error.scenario_no_service").With("Word", group.Name)
		}
	}
	return nil
}
