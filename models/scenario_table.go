package models

import (
	_ "embed"
	"slices"
	"strconv"
	"strings"
	"time"
)

// builtInScenarios is ASPI's functional test, but for the rows that open every sheet.
// docs/staff/going-live.md says what it rests on.
//
//go:embed scenarios.tsv
var builtInScenarios string

var openingScenarios = []ScenarioRow{
	{Case: "invalid_token", Code: "401xx01", How: "invalid_token"},
	{Case: "bad_signature", Code: "401xx00", How: "bad_signature", Shows: FacetSignature},
	{Case: "missing_field", Code: "400xx02", How: "missing_field"},
	{Case: "malformed_field", Code: "400xx01", How: "malformed_field"},
	{Case: "reused_id", Code: "409xx00", How: "reused_id"},
}

// ScenariosSetting is what the audit log calls the table of scenarios.
var ScenariosSetting = Object{Kind: ObjectSetting, ID: "aspi_scenarios"}

// ScenarioColumns heads a file of scenarios.
var ScenarioColumns = []string{"sheet", "name", "service", "case", "code", "shows", "how"}

// ScenarioRow is what the table says of a Scenario, before any partner has tried it.
type ScenarioRow struct {
	Sheet   int     `json:"sheet"`
	Name    string  `json:"name"` // of the sheet
	Service Service `json:"service"`
	Case    string  `json:"case"`
	Code    string  `json:"code"`
	Shows   Facet   `json:"shows"`
	How     string  `json:"how"`
}

// Cells lays the row out under ScenarioColumns.
func (r ScenarioRow) Cells() []string {
	return []string{
		strconv.Itoa(r.Sheet), r.Name, string(r.Service), r.Case, r.Code, string(r.Shows), r.How,
	}
}

// ScenarioTable is the scenarios that partners are tested on.
type ScenarioTable struct {
	Rows []ScenarioRow `json:"rows"`

	// The built-in table has neither of these.
	UploadedBy string    `json:"uploaded_by"`
	UploadedAt time.Time `json:"uploaded_at"`
}

// BuiltInScenarios returns the table that holds until a provider uploads its own.
func BuiltInScenarios() ScenarioTable {
	var rows []ScenarioRow
	_, lines, _ := strings.Cut(builtInScenarios, "\n")
	for line := range strings.Lines(lines) {
		cells := strings.Split(strings.TrimSpace(line), "\t")
		number, _ := strconv.Atoi(cells[0]) // a test reads the table
		if len(rows) == 0 || rows[len(rows)-1].Sheet != number {
			for _, row := range openingScenarios {
				row.Sheet = number
				row.Name = cells[1]
				rows = append(rows, row)
			}
		}
		rows = append(rows, ScenarioRow{
			Sheet:   number,
			Name:    cells[1],
			Service: Service(cells[2]),
			Case:    cells[3],
			Code:    cells[4],
			Shows:   Facet(strings.Trim(cells[5], "-")),
			How:     strings.Trim(cells[6], "-"),
		})
	}
	return ScenarioTable{Rows: rows}
}

// IsBuiltIn reports whether the provider has left the table as Gerbang has it.
func (t ScenarioTable) IsBuiltIn() bool { return t.UploadedAt.IsZero() }

// Sheets returns the table as a blank test. Rows are numbered in their order.
func (t ScenarioTable) Sheets() FunctionalTest {
	var sheets FunctionalTest
	for _, row := range t.Rows {
		place := slices.IndexFunc(sheets, func(s ScenarioSheet) bool { return s.Number == row.Sheet })
		if place < 0 {
			place = len(sheets)
			sheets = append(sheets, ScenarioSheet{Number: row.Sheet, Name: row.Name})
		}
		sheets[place].add(Scenario{
			Service: row.Service,
			Case:    row.Case,
			Code:    row.Code,
			Shows:   row.Shows,
			How:     row.How,
		})
	}
	return sheets
}

// Worksheet returns the table as a file to change and upload.
func (t ScenarioTable) Worksheet() Worksheet {
	sheet := Worksheet{
		Name:     "scenarios",
		Headings: ScenarioColumns,
		Widths:   []float64{7, 24, 9, 36, 11, 12, 50},
	}
	for _, row := range t.Rows {
		sheet.Rows = append(sheet.Rows, row.Cells())
	}
	return sheet
}
