package reconcile

import (
	"context"
	"regexp"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// The limits on a file.
const (
	MaxBytes = 150 << 20
	MaxRows  = 1_000_000

	maxUnzipped = 1 << 30
)

var (
	errTooLarge   = models.Refuse(models.Invalid, "error.statement_large")
	errNoHeadings = models.Refuse(models.Invalid, "error.statement_headings")
)

// table is the part of a file that holds its top-ups: the rows under its
// headings, in each sheet that has those.
type table struct {
	headings    []string
	top         sheet.Row // the headings as the file has them, to know that row again
	parts       []part
	sample      []sheet.Row // the first rows
	otherSheets []int       // from 1, those that hold something else
}

type part struct {
	grid sheet.Grid
	at   int // the number of the row of headings
}

// The indexes of models.LayoutFields.
const (
	referenceField = iota
	amountField
	statusField
	dateField
	customerField
	fieldCount
)

// usualHeadings is what headings usually say, for each of models.LayoutFields
// and the likeliest first. They only guess: a person confirms.
var usualHeadings = [][]*regexp.Regexp{
	patterns(
		`(partner|mitra|merchant).*ref|ref.*(partner|mitra|merchant)`,
		`^(no|nomor)?ref`,
		`ref`,
		`trx|transaksi|transaction|order|invoice`,
	),
	patterns(
		`^net|bersih`,
		`^(nominal|amount)`,
		`nominal|amount|nilai`,
		`jumlah|total|value|debit|gross|bruto`,
	),
	patterns(`^status`, `status|hasil|result`),
	patterns(`tanggal|tgl|date`, `waktu|time`),
	patterns(
		`hp|phone|ponsel|telepon|msisdn|customernumber|nomorpelanggan|tujuan`,
		`^(customer|pelanggan)$`,
	),
}

func patterns(texts ...string) []*regexp.Regexp {
	var compiled []*regexp.Regexp
	for _, text := range texts {
		compiled = append(compiled, regexp.MustCompile(text))
	}
	return compiled
}

// guess finds the reference last, since "Tanggal transaksi" would pass for one.
func guess(headings []string) models.Layout {
	var layout models.Layout
	keys := make([]string, len(headings))
	for i, heading := range headings {
		keys[i] = sheet.Heading(heading)
	}
	order := []int{dateField, statusField, amountField, customerField, referenceField}
	for _, field := range order {
		for _, pattern := range usualHeadings[field] {
			if at := slices.IndexFunc(keys, pattern.MatchString); at >= 0 {
				*layout.Columns()[field] = headings[at]
				keys[at] = ""
				break
			}
		}
	}
	layout.Gross = usuallyGross.MatchString(sheet.Heading(layout.Amount))
	return layout
}

var usuallyGross = regexp.MustCompile(`gross|bruto`)

// indexOf finds no column for a field that is not mapped, though a heading such
// as # has no letters either.
func indexOf(headings []string, wanted string) int {
	if wanted == "" {
		return -1
	}
	key := sheet.Heading(wanted)
	return slices.IndexFunc(headings, func(heading string) bool {
		return heading != "" && sheet.Heading(heading) == key
	})
}

// headingScore says how much a row looks like headings: cells of words, the
// usual ones above all, with no figures among them.
func headingScore(row sheet.Row) int {
	score := sheet.WordScore(row)
	if score <= 1 {
		return score
	}
	if layout := guess(sheet.Headings(row)); layout.Reference != "" && layout.Amount != "" {
		score += 100
	}
	return score
}

// openTable finds the headings, whatever stands above them and whichever
// separator divides them.
func openTable(ctx context.Context, content []byte) (table, error) {
	if len(content) > MaxBytes {
		return table{}, errTooLarge
	}
	grids, err := sheet.Open(ctx, content, maxUnzipped)
	if err != nil {
		return table{}, err
	}
	top, _, err := sheet.LikeliestHeadings(grids, headingScore)
	if err != nil {
		return table{}, err
	}
	if top.Cells == nil {
		return table{}, errNoHeadings
	}
	t := table{headings: sheet.Headings(top), top: top}
	for i, grid := range grids {
		before := len(t.parts)
		if err := t.addPart(grid); err != nil {
			return table{}, err
		}
		if sheet.IsWorkbook(content) && len(t.parts) == before && hasRows(grid) {
			t.otherSheets = append(t.otherSheets, i+1)
		}
	}
	return t, nil
}

func hasRows(grid sheet.Grid) bool {
	for range grid {
		return true
	}
	return false
}

// addPart adds a grid if it has the table's headings. The first such gives the sample.
func (t *table) addPart(grid sheet.Grid) error {
	found := false
	for row, err := range sheet.Top(grid, sheet.HeadingRows) {
		switch {
		case err != nil:
			return err
		case found && (len(t.parts) > 1 || len(t.sample) == sheet.SampleRows):
			return nil
		case found:
			t.sample = append(t.sample, row)
		case row.Repeats(t.top):
			found = true
			t.parts = append(t.parts, part{grid: grid, at: row.Number})
		}
	}
	return nil
}

// fits reports whether the table has every column that a layout names.
func (t *table) fits(layout models.Layout) bool {
	for _, heading := range layout.Columns() {
		if *heading != "" && indexOf(t.headings, *heading) < 0 {
			return false
		}
	}
	return true
}

// isLike reports whether the table can be read as an earlier file was. It must have no
// column that nobody saw then, since that could be a status.
func (t *table) isLike(earlier models.Reconciliation) bool {
	if earlier.Layout == nil || !t.fits(*earlier.Layout) {
		return false
	}
	seen := map[string]bool{"": true}
	for _, heading := range earlier.Headings {
		seen[sheet.Heading(heading)] = true
	}
	for _, heading := range earlier.Layout.Columns() {
		seen[sheet.Heading(*heading)] = true
	}
	return !slices.ContainsFunc(t.headings, func(h string) bool { return !seen[sheet.Heading(h)] })
}

// spell returns a layout that fits, with its headings as this table spells them.
func (t *table) spell(layout models.Layout) models.Layout {
	for _, heading := range layout.Columns() {
		if at := indexOf(t.headings, *heading); at >= 0 {
			*heading = t.headings[at]
		}
	}
	return layout
}

// propose keeps what an earlier layout chose, if that fits, and guesses the rest.
func (t *table) propose(earlier *models.Layout) models.Layout {
	guessed := guess(t.headings)
	if earlier == nil || !t.fits(*earlier) {
		return guessed
	}
	layout := t.spell(*earlier)
	for i, heading := range guessed.Columns() {
		if *layout.Columns()[i] == "" && !layout.Uses(*heading) {
			*layout.Columns()[i] = *heading
		}
	}
	return layout
}

func (t *table) preview(layout models.Layout) models.FilePreview {
	dates := indexOf(t.headings, layout.Date)
	for _, row := range t.sample {
		if dates >= 0 && dates < len(row.Cells) {
			row.Cells[dates].Dated = row.Cells[dates].Number // whatever its format is
		}
	}
	return models.FilePreview{FileSample: sheet.Sample(t.headings, t.sample), Guess: layout}
}
