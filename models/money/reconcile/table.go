package reconcile

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// The limits on a file.
const (
	MaxBytes = 150 << 20
	MaxRows  = 1_000_000

	maxUnzipped      = 1 << 30
	searchedRows     = 50 // for the headings
	previewRows      = 5
	maxHeadingLength = 80
)

var (
	errTooLarge   = models.Refuse(models.Invalid, "error.statement_large")
	errNoHeadings = models.Refuse(models.Invalid, "error.statement_headings")
)

// table is the part of a file that holds its top-ups: the rows under its
// headings, in each sheet that has those.
type table struct {
	headings []string
	keys     []string // of the headings as the file has them, to know that row again
	parts    []part
	sample   []sheet.Row // the first rows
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

// nameOf returns a cell as a heading, or nothing if it is too long for one.
func nameOf(cell sheet.Cell) string {
	name, _ := models.Line(maxHeadingLength)(cell.Text)
	return name
}

// headingsOf names each cell of a row, and no two alike.
func headingsOf(row sheet.Row) []string {
	headings := make([]string, len(row.Cells))
	uses := map[string]int{} // by sheet.Heading
	for i, cell := range row.Cells {
		name := nameOf(cell)
		if name == "" {
			continue
		}
		key := sheet.Heading(name)
		headings[i] = name
		for uses[sheet.Heading(headings[i])] > 0 {
			uses[key]++
			headings[i] = fmt.Sprintf("%s (%d)", name, uses[key])
		}
		uses[sheet.Heading(headings[i])] = 1
	}
	return headings
}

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
	score := 0
	for _, cell := range row.Cells {
		digits := len(cell.Text) - len(strings.Map(dropIf(unicode.IsDigit), cell.Text))
		switch {
		case cell.Number || digits > 2:
			score -= 2
		case sheet.Heading(cell.Text) != "":
			score++
		}
	}
	if score <= 1 {
		return score
	}
	if layout := guess(headingsOf(row)); layout.Reference != "" && layout.Amount != "" {
		score += 100
	}
	return score
}

func dropIf(unwanted func(rune) bool) func(rune) rune {
	return func(r rune) rune {
		if unwanted(r) {
			return -1
		}
		return r
	}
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
	headings, err := findHeadings(grids)
	if err != nil {
		return table{}, err
	}
	t := table{headings: headingsOf(headings)}
	for _, cell := range headings.Cells {
		t.keys = append(t.keys, sheet.Heading(nameOf(cell)))
	}
	for _, grid := range grids {
		if err := t.addPart(grid); err != nil {
			return table{}, err
		}
	}
	return t, nil
}

// findHeadings returns the row that looks most like them, at the top of any grid.
func findHeadings(grids []sheet.Grid) (sheet.Row, error) {
	var headings sheet.Row
	best := 1
	for _, grid := range grids {
		for row, err := range sheet.Top(grid, searchedRows) {
			if err != nil {
				return sheet.Row{}, err
			}
			if score := headingScore(row); score > best {
				best = score
				headings = row
			}
		}
	}
	if headings.Cells == nil {
		return sheet.Row{}, errNoHeadings
	}
	return headings, nil
}

// addPart adds a grid if it has the table's headings. The first such gives the sample.
func (t *table) addPart(grid sheet.Grid) error {
	found := false
	for row, err := range sheet.Top(grid, searchedRows) {
		switch {
		case err != nil:
			return err
		case found && (len(t.parts) > 1 || len(t.sample) == previewRows):
			return nil
		case found:
			t.sample = append(t.sample, row)
		case t.isHeadings(row):
			found = true
			t.parts = append(t.parts, part{grid: grid, at: row.Number})
		}
	}
	return nil
}

// isHeadings reports whether a row is the table's headings.
func (t *table) isHeadings(row sheet.Row) bool {
	return slices.EqualFunc(row.Cells, t.keys, func(cell sheet.Cell, key string) bool {
		return sheet.Heading(nameOf(cell)) == key
	})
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

func (t *table) preview() models.FilePreview {
	preview := models.FilePreview{Headings: t.headings, Guess: guess(t.headings)}
	dates := indexOf(t.headings, preview.Guess.Date)
	for _, row := range t.sample {
		texts := make([]string, len(t.headings))
		for i, cell := range row.Cells[:min(len(row.Cells), len(texts))] {
			texts[i] = models.Storable(cell.Text, maxHeadingLength)
			if day, ok := cell.Day(); ok && cell.Number && i == dates {
				texts[i] = day.Format(time.DateOnly)
			}
		}
		preview.Rows = append(preview.Rows, texts)
	}
	return preview
}
