package watchlist

import (
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// dateOrder is empty unless some of the table's dates, such as 25/03/2026, show whether
// the day or the month leads.
func (t table) dateOrder() models.DateOrder {
	column := slices.Index(t.columns, expiryColumn)
	if column < 0 {
		return ""
	}
	var dates sheet.Dates
	for row, err := range t.grid {
		if err != nil {
			break // reading the entries meets it again
		}
		if column < len(row.Cells) {
			dates.See(row.Cells[column], row.Number)
		}
	}
	return dates.Order()
}

// readExpiry returns nothing for an entry that never lapses.
func readExpiry(cell sheet.Cell, order models.DateOrder) (string, error) {
	if models.MeansNoLimit(cell.Text) {
		return "", nil
	}
	return sheet.ReadDate(cell, order)
}
