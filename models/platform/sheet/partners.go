package sheet

import (
	"context"
	"regexp"
	"slices"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
)

// The limits on a file of partners.
const (
	MaxBytes = 20 << 20
	MaxRows  = 5000

	// MaxProblems is how many problems are shown for one row.
	MaxProblems = 10

	maxUnzipped  = 100 << 20
	searchedRows = 2 * MaxRows // for the template's headings
)

var (
	errTooLarge   = models.Refuse(models.Invalid, "error.sheet_large")
	errNoHeadings = models.Refuse(models.Invalid, "error.sheet_headings")
	errSeveral    = models.Refuse(models.Invalid, "error.sheet_several")
	errOtherSheet = models.Refuse(models.Invalid, "error.sheet_other")
	errEmpty      = models.Refuse(models.Invalid, "error.sheet_empty")
)

// Vocabulary is what the columns of a file of partners can hold.
type Vocabulary struct {
	Inputs []string          // each of which may head its column
	Labels map[string]string // other headings, with the input that each means
}

// Partners is the table in a file of partners. OpenPartners finds it, Guess proposes a
// layout, and Read makes lines of it.
type Partners struct {
	inputs     []string
	known      map[string]string // by Heading, the input that it names
	grid       Grid
	place      int // of the grid among the file's
	top        Row // the headings, as the file has them
	headings   []string
	sample     []Row
	dates      []Dates // of each column
	hasSecrets bool
}

// OpenPartners judges a file by its content, and finds its headings, whatever stands
// above them. It reads every row once, to refuse at once a file that no layout can mend.
func OpenPartners(ctx context.Context, content []byte, words Vocabulary) (*Partners, error) {
	if len(content) > MaxBytes {
		return nil, errTooLarge
	}
	p := &Partners{inputs: words.Inputs, known: map[string]string{}}
	p.known[Heading("status")] = "" // an export has these two
	p.known[Heading("client_id")] = ""
	for label, input := range words.Labels {
		p.known[Heading(label)] = input
	}
	for _, input := range words.Inputs {
		p.known[Heading(input)] = input
	}
	grids, err := Open(ctx, content, maxUnzipped)
	if err != nil {
		return nil, err
	}
	if err := p.findKnownHeadings(grids); err != nil {
		return nil, err
	}
	if p.grid == nil {
		if err := p.findOwnHeadings(grids); err != nil {
			return nil, err
		}
	}
	if IsWorkbook(content) {
		if err := p.checkOtherSheets(grids); err != nil {
			return nil, err
		}
	}
	p.headings = Headings(p.top)
	if err := p.survey(); err != nil {
		return nil, err
	}
	return p, nil
}

// findKnownHeadings looks for a row that names both a company and its NPWP.
func (p *Partners) findKnownHeadings(grids []Grid) error {
	for place, grid := range grids {
		row, err := firstRow(Top(grid, searchedRows), func(row Row) bool {
			return p.names(row, "npwp") && p.names(row, "company_name")
		})
		if err != nil {
			return err
		}
		if row.Cells == nil {
			continue
		}
		if p.grid != nil {
			return errSeveral
		}
		p.grid = grid
		p.place = place
		p.top = row
	}
	return nil
}

func (p *Partners) names(row Row, input string) bool {
	return slices.ContainsFunc(row.Cells, func(c Cell) bool {
		return p.known[Heading(c.Text)] == input
	})
}

func (p *Partners) findOwnHeadings(grids []Grid) error {
	top, index, err := LikeliestHeadings(grids, ownHeadingScore)
	if err != nil {
		return err
	}
	if top.Cells == nil {
		return errNoHeadings
	}
	for _, other := range grids[index+1:] {
		again, err := firstRow(Top(other, HeadingRows), top.Repeats)
		if err != nil {
			return err
		}
		if again.Cells != nil {
			return errSeveral
		}
	}
	p.grid = grids[index]
	p.place = index
	p.top = top
	return nil
}

// npwpLike allows for the leading zero that a spreadsheet drops from a number.
var npwpLike = regexp.MustCompile(`^\s*(\d[ .-]?){14,16}\s*$`)

// checkOtherSheets refuses a workbook that may list more companies on another sheet,
// under other headings or none.
func (p *Partners) checkOtherSheets(grids []Grid) error {
	isNPWP := func(cell Cell) bool { return npwpLike.MatchString(Digits(cell)) }
	for place, grid := range grids {
		if place == p.place {
			continue
		}
		found, err := Holds(Top(grid, searchedRows), isNPWP)
		if err != nil {
			return err
		}
		if found {
			refusal := errOtherSheet.With("Number", strconv.Itoa(place+1))
			return refusal.With("Sheet", strconv.Itoa(p.place+1))
		}
	}
	return nil
}

// ownHeadingScore never takes a partner's row for headings, which are shown and stored.
func ownHeadingScore(row Row) int {
	if slices.ContainsFunc(row.Cells, hasLongNumber) {
		return 0
	}
	score := WordScore(row)
	isNPWP := func(c Cell) bool { return npwpHeading.MatchString(Heading(c.Text)) }
	if score > 1 && slices.ContainsFunc(row.Cells, isNPWP) {
		score += 100
	}
	return score
}

func hasLongNumber(c Cell) bool { return countDigits(c.Text) > 8 }

// firstRow returns the first row that is wanted, or one with no cells.
func firstRow(grid Grid, wanted func(Row) bool) (Row, error) {
	for row, err := range grid {
		if err != nil {
			return Row{}, err
		}
		if wanted(row) {
			return row, nil
		}
	}
	return Row{}, nil
}

// survey takes the sample, and notes each column's dates.
func (p *Partners) survey() error {
	p.dates = make([]Dates, len(p.headings))
	isSecret := make([]bool, len(p.headings))
	for i, heading := range p.headings {
		isSecret[i] = clientSecretHeading.MatchString(Heading(heading))
	}
	var count, text int
	for row, err := range p.grid {
		if err != nil {
			return err
		}
		if row.Number <= p.top.Number {
			continue
		}
		count++
		text += row.Size() - len(row.Cells)
		if count > searchedRows || text > MaxBytes { // Read counts the rows that are partners
			return errTooLarge
		}
		if len(p.sample) < SampleRows {
			p.sample = append(p.sample, row)
		}
		for i, cell := range row.Cells[:min(len(row.Cells), len(p.dates))] {
			p.dates[i].See(cell, row.Number)
			if isSecret[i] && cell.filled() && !models.IsDash(cell.Text) {
				p.hasSecrets = true
			}
		}
	}
	if count == 0 {
		return errEmpty
	}
	return nil
}

// Sample returns the top of the table.
func (p *Partners) Sample() models.FileSample { return Sample(p.headings, p.sample) }

var clientSecretHeading = regexp.MustCompile(
	`secret|rahasia|hmac|(api|shared|signature)key|^(katasandi|password)$`,
)

// HasSecrets reports whether a column is headed as clients' secrets, and has any.
func (p *Partners) HasSecrets() bool { return p.hasSecrets }

// Width returns how many columns the table has.
func (p *Partners) Width() int { return len(p.headings) }
