package reconcile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/sheet"
)

// The limits on a file.
const (
	MaxBytes = 150 << 20
	MaxRows  = 1_000_000

	maxUnzipped    = 1 << 30
	searchedRows   = 50 // for the headings
	glimpsedRows   = 5
	longestHeading = 80
)

var (
	errTooLarge   = models.Refuse(models.Invalid, "error.statement_large")
	errNoHeadings = models.Refuse(models.Invalid, "error.statement_headings")
)

// table is the part of a file that holds its top-ups: the rows under its headings, in each sheet that has those.
type table struct {
	headings []string
	parts    []part
}

type part struct {
	grid   sheet.Grid
	at     int // the number of the row of headings
	sample []sheet.Row
}

// What headings usually say, for each of models.LayoutFields and the likeliest first. They only guess: a person confirms.
var usualHeadings = [][]*regexp.Regexp{
	patterns(`(partner|mitra|merchant).*ref|ref.*(partner|mitra|merchant)`, `^(no|nomor)?ref`, `ref`, `trx|transaksi|transaction|order|invoice`),
	patterns(`^net|bersih`, `^(nominal|amount)`, `nominal|amount|nilai`, `jumlah|total|value|debit|gross|bruto`),
	patterns(`^status`, `status|hasil|result`),
	patterns(`tanggal|tgl|date`, `waktu|time`),
	patterns(`hp|phone|ponsel|telepon|msisdn|customernumber|nomorpelanggan|tujuan`, `^(customer|pelanggan)$`),
}

func patterns(texts ...string) (compiled []*regexp.Regexp) {
	for _, text := range texts {
		compiled = append(compiled, regexp.MustCompile(text))
	}
	return compiled
}

// guess finds the reference last, since "Tanggal transaksi" would pass for one.
func guess(headings []string) (layout models.Layout) {
	left := slices.Clone(headings)
	for _, field := range []int{3, 2, 1, 4, 0} {
		for _, pattern := range usualHeadings[field] {
			if at := slices.IndexFunc(left, func(heading string) bool { return pattern.MatchString(sheet.Heading(heading)) }); at >= 0 {
				*layout.Columns()[field], left[at] = left[at], ""
				break
			}
		}
	}
	layout.Gross = usuallyGross.MatchString(sheet.Heading(layout.Amount))
	return layout
}

var usuallyGross = regexp.MustCompile(`gross|bruto`)

// headingsOf names each cell of a row, and no two alike.
func headingsOf(row sheet.Row) []string {
	headings := make([]string, len(row.Cells))
	for i, cell := range row.Cells {
		name, _ := models.Line(longestHeading)(cell.Text)
		for count := 2; name != "" && indexOf(headings[:i], cmp.Or(headings[i], name)) >= 0; count++ {
			headings[i] = fmt.Sprintf("%s (%d)", name, count)
		}
		headings[i] = cmp.Or(headings[i], name)
	}
	return headings
}

// indexOf finds no column for a field that is not mapped, though a heading such as # has no letters either.
func indexOf(headings []string, wanted string) int {
	if wanted == "" {
		return -1
	}
	return slices.IndexFunc(headings, func(heading string) bool { return heading != "" && sheet.Heading(heading) == sheet.Heading(wanted) })
}

// likeness says how much a row looks like headings: cells of words, the usual ones above all, with no figures among them.
func likeness(row sheet.Row) (score int) {
	for _, cell := range row.Cells {
		digits := len(cell.Text) - len(strings.Map(dropIf(unicode.IsDigit), cell.Text))
		switch {
		case cell.Number || digits > 2:
			score -= 2
		case sheet.Heading(cell.Text) != "":
			score++
		}
	}
	if layout := guess(headingsOf(row)); score > 1 && layout.Reference != "" && layout.Amount != "" {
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

// openTable finds the headings, whatever stands above them and whichever separator divides them.
func openTable(content []byte) (t table, err error) {
	if len(content) > MaxBytes {
		return t, errTooLarge
	}
	grids, err := sheet.Open(content, maxUnzipped)
	tops, best := make([][]sheet.Row, len(grids)), 1
	for i := 0; i < len(grids) && err == nil; i++ {
		tops[i], err = sheet.Top(grids[i], searchedRows)
		for _, row := range tops[i] {
			if score := likeness(row); score > best {
				best, t.headings = score, headingsOf(row)
			}
		}
	}
	if err != nil || t.headings == nil {
		return t, cmp.Or(err, error(errNoHeadings))
	}
	for i, top := range tops {
		if at := slices.IndexFunc(top, t.heads); at >= 0 {
			t.parts = append(t.parts, part{grids[i], top[at].Number, top[at+1 : min(len(top), at+1+glimpsedRows)]})
		}
	}
	return t, nil
}

// heads reports whether a row is the table's headings.
func (t table) heads(row sheet.Row) bool {
	return slices.EqualFunc(headingsOf(row), t.headings, func(a, b string) bool { return sheet.Heading(a) == sheet.Heading(b) })
}

// fits reports whether the table has every column that a layout names.
func (t table) fits(layout models.Layout) bool {
	return !slices.ContainsFunc(layout.Columns(), func(heading *string) bool { return *heading != "" && indexOf(t.headings, *heading) < 0 })
}

func (t table) glimpse() models.Glimpse {
	glimpse := models.Glimpse{Headings: t.headings, Guess: guess(t.headings)}
	dates := indexOf(t.headings, glimpse.Guess.Date)
	for _, row := range t.parts[0].sample {
		texts := make([]string, len(t.headings))
		for i, cell := range row.Cells[:min(len(row.Cells), len(texts))] {
			texts[i] = models.Storable(cell.Text, longestHeading)
			if day, ok := cell.Day(); ok && cell.Number && i == dates {
				texts[i] = day.Format("2006-01-02")
			}
		}
		glimpse.Rows = append(glimpse.Rows, texts)
	}
	return glimpse
}
