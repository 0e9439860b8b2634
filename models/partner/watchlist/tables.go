package watchlist

import (
	"context"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// searchedRows is how far down a sheet its headings may be.
const searchedRows = 30

var errNoHeadings = models.Refuse(models.Invalid, "error.list_headings")

// table is a grid, and what each of its columns holds below its headings.
type table struct {
	grid       sheet.Grid
	place      int                  // of the grid among the file's, from 0
	headingRow int                  // 0 if it has none
	columns    []models.ListingKind // nil for a lone column with no heading
	dates      models.DateOrder     // its dateOrder
}

// openTables returns the tables in a file, and the sheets that hold something else.
func openTables(
	ctx context.Context,
	content []byte,
	kind models.ListingKind,
) ([]table, []models.SkippedSheet, error) {
	grids, err := sheet.Open(ctx, content, maxUnzipped)
	if err != nil {
		return nil, nil, err
	}
	workbook := sheet.IsWorkbook(content)
	tables, err := findTables(grids, workbook, kind)
	if err != nil {
		return nil, nil, err
	}
	if !workbook {
		return tables, nil, nil
	}
	skipped, err := skippedSheets(grids, tables)
	if err != nil {
		return nil, nil, err
	}
	return tables, skipped, nil
}

// findTables returns every sheet of a workbook that has known headings. A text file
// has a grid for each separator, and gives the one with the most. With no headings,
// a lone column is of the kind given.
func findTables(grids []sheet.Grid, workbook bool, kind models.ListingKind) ([]table, error) {
	var tables []table
	maxKnown := 0
	for place, grid := range grids {
		t, known, err := findHeadings(grid)
		if err != nil {
			return nil, err
		}
		t.place = place
		t.dates = t.dateOrder()
		switch {
		case known > 0 && workbook:
			tables = append(tables, t)
		case known > maxKnown:
			tables = []table{t}
			maxKnown = known
		}
	}
	if len(tables) > 0 {
		return tables, nil
	}
	return loneColumns(grids, workbook, kind)
}

// findHeadings returns a grid as its likeliest row of headings makes it, and how
// many of those headings are known.
func findHeadings(grid sheet.Grid) (table, int, error) {
	var best table
	maxKnown := 0
	for row, err := range sheet.Top(grid, searchedRows) {
		if err != nil {
			return table{}, 0, err
		}
		t := table{grid: grid, headingRow: row.Number}
		known := 0
		for _, cell := range row.Cells {
			column := columnTitled(cell.Text)
			t.columns = append(t.columns, column)
			if column != "" {
				known++
			}
		}
		if known > maxKnown && slices.ContainsFunc(t.columns, holdsEntries) {
			best = t
			maxKnown = known
		}
	}
	return best, maxKnown, nil
}

// loneColumns returns every sheet that has one column, or a text as the first separator
// that divides nothing leaves it: a name may have a comma in it.
func loneColumns(grids []sheet.Grid, workbook bool, kind models.ListingKind) ([]table, error) {
	searched := searchedRows
	if kind == models.ListedName && !workbook {
		searched = MaxEntries // the first comma may come late
	}
	var tables []table
	for place, grid := range grids {
		width := 0
		for row, err := range sheet.Top(grid, searched) {
			if err != nil {
				return nil, err
			}
			width = max(width, len(filled(row)))
		}
		if width > 1 && kind != models.ListedName {
			return nil, errNoHeadings
		}
		if width == 1 && (workbook || tables == nil) {
			tables = append(tables, table{grid: grid, place: place})
		}
	}
	if len(tables) == 0 || kind == "" {
		return nil, errNoHeadings
	}
	return tables, nil
}

// skippedSheets returns each sheet that is neither empty nor one of tables.
func skippedSheets(grids []sheet.Grid, tables []table) ([]models.SkippedSheet, error) {
	var skipped []models.SkippedSheet
	for place, grid := range grids {
		if slices.ContainsFunc(tables, func(t table) bool { return t.place == place }) {
			continue
		}
		for row, err := range grid {
			if err != nil {
				return nil, err
			}
			firstCell := models.Storable(filled(row)[0].Text, 60)
			skipped = append(skipped, models.SkippedSheet{Number: place + 1, FirstCell: firstCell})
			break
		}
	}
	return skipped, nil
}

// filled returns a row's cells that are not blank.
func filled(row sheet.Row) []sheet.Cell {
	return slices.DeleteFunc(slices.Clone(row.Cells), func(cell sheet.Cell) bool {
		return strings.TrimSpace(cell.Text) == ""
	})
}
