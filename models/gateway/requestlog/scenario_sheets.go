package requestlog

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// scenarioTable is a text, or one sheet of a workbook, with its headings.
type scenarioTable struct {
	grid     sheet.Grid
	headings sheet.Row
	tab      int // its place in a workbook of several sheets, from 1
}

// nameOf names a row as the other imports do: 2!12 is row 12 of the second sheet.
func (t scenarioTable) nameOf(row sheet.Row) string {
	if t.tab == 0 {
		return strconv.Itoa(row.Number)
	}
	return fmt.Sprintf("%d!%d", t.tab, row.Number)
}

// findScenarioTables returns the table in a text, or those in each sheet of a workbook.
// It passes over a cover or a sheet of notes, but refuses one that may hold scenarios.
func findScenarioTables(grids []sheet.Grid, workbook bool) ([]scenarioTable, error) {
	headings, place, err := sheet.LikeliestHeadings(grids, countKnownColumns)
	if err != nil {
		return nil, err
	}
	if missing := missingColumns(headings); missing != "" {
		return nil, models.Refuse(models.Invalid, "error.scenario_columns").With("Word", missing)
	}
	if !workbook || len(grids) == 1 {
		return []scenarioTable{{grid: grids[place], headings: headings}}, nil
	}

	var tables []scenarioTable
	for i, grid := range grids {
		headings, _, err := sheet.LikeliestHeadings([]sheet.Grid{grid}, countKnownColumns)
		if err != nil {
			return nil, err
		}
		missing := missingColumns(headings)
		if missing == "" {
			tables = append(tables, scenarioTable{grid: grid, headings: headings, tab: i + 1})
			continue
		}
		hasCodes, err := sheet.Holds(grid, isResponseCode)
		if err != nil {
			return nil, err
		}
		if hasCodes || countKnownColumns(headings) > len(models.ScenarioColumns)/2 {
			refusal := models.Refuse(models.Invalid, "error.scenario_tab_columns")
			return nil, refusal.With("Number", strconv.Itoa(i+1)).With("Word", missing)
		}
	}
	return tables, nil
}

func isResponseCode(cell sheet.Cell) bool {
	return scenarioCode.MatchString(strings.TrimSpace(sheet.Digits(cell)))
}

func columnOf(headings sheet.Row, name string) int {
	return slices.IndexFunc(headings.Cells, func(cell sheet.Cell) bool {
		return sheet.Heading(cell.Text) == name
	})
}

func countKnownColumns(row sheet.Row) int {
	count := 0
	for _, name := range models.ScenarioColumns {
		if columnOf(row, name) >= 0 {
			count++
		}
	}
	return count
}

// missingColumns names the columns that a row of headings lacks.
func missingColumns(headings sheet.Row) string {
	missing := slices.DeleteFunc(slices.Clone(models.ScenarioColumns), func(name string) bool {
		return columnOf(headings, name) >= 0
	})
	return strings.Join(missing, ", ")
}
