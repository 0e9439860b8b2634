package watchlist

import (
	"slices"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// readRow returns a row's entries, and a problem for each value that cannot be read.
// Terms is what the form says of every entry.
func (t table) readRow(row sheet.Row, terms models.Listing) ([]models.Listing, []*models.Error) {
	var problems []*models.Error
	columns := t.columns
	cells := row.Cells
	if columns == nil {
		columns = []models.ListingKind{valueColumn}
		cells = filled(row)
		for _, extra := range cells[1:] {
			problems = append(problems, rowProblem(row, extra.Text, errNoHeadings))
		}
	}
	cells = cells[:min(len(cells), len(columns))]

	for i, cell := range cells {
		if err := t.readTerm(&terms, columns[i], cell); err != nil {
			return nil, append(problems, rowProblem(row, cell.Text, err))
		}
	}
	var entries []models.Listing
	for i, cell := range cells {
		text := sheet.Digits(cell)
		if text == "" || !holdsEntries(columns[i]) {
			continue
		}
		if columnTitled(text) == columns[i] { // the heading, repeated
			continue
		}
		entry, err := readEntry(columns[i], text, terms)
		if err != nil {
			problems = append(problems, rowProblem(row, text, err))
			continue
		}
		entries = append(entries, entry)
	}
	return entries, problems
}

// readTerm lets a cell override the source, the kind or the last day in terms.
func (t table) readTerm(terms *models.Listing, column models.ListingKind, cell sheet.Cell) error {
	text := sheet.Digits(cell)
	if text == "" {
		return nil
	}
	var err error
	switch column {
	case sourceColumn:
		terms.Source, err = models.ParseName(text)
	case kindColumn:
		terms.Kind = columnTitled(text)
	case expiryColumn:
		terms.ExpiresOn, err = readExpiry(cell, t.dates)
	default:
	}
	return err
}

func readEntry(
	column models.ListingKind,
	text string,
	terms models.Listing,
) (models.Listing, error) {
	kind := column
	if column == valueColumn {
		kind = terms.Kind
	}
	if !slices.Contains(models.ListingKinds, kind) {
		return models.Listing{}, models.Refuse(models.Invalid, "error.list_kind")
	}
	entry, err := kind.Parse(text)
	if err != nil {
		return models.Listing{}, err
	}
	entry.Source = terms.Source
	entry.ExpiresOn = terms.ExpiresOn
	entry.CreatedAt = terms.CreatedAt
	return entry, nil
}

// rowProblem adds to a refusal the row and the value that it is about.
func rowProblem(row sheet.Row, text string, refusal error) *models.Error {
	return models.Refusals(refusal)[0].
		With("Row", strconv.Itoa(row.Number)).
		With("Value", models.Storable(text, 60))
}
