package sheet

import (
	"fmt"
	"regexp"
	"slices"
	"time"
	"unicode"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

// What is looked at of a file that has headings of its own.
const (
	HeadingRows = 50 // at the top of a sheet, in which they are sought
	SampleRows  = 5

	maxHeadingLength = 80
)

// nameOf returns a cell as a heading, or nothing if it is too long for one.
func nameOf(cell Cell) string {
	name, _ := models.Line(maxHeadingLength)(cell.Text)
	return name
}

// Headings names each cell of a row, and no two alike.
func Headings(row Row) []string {
	headings := make([]string, len(row.Cells))
	uses := map[string]int{} // by Heading
	for i, cell := range row.Cells {
		name := nameOf(cell)
		if name == "" {
			continue
		}
		key := Heading(name)
		headings[i] = name
		for uses[Heading(headings[i])] > 0 {
			uses[key]++
			headings[i] = fmt.Sprintf("%s (%d)", name, uses[key])
		}
		uses[Heading(headings[i])] = 1
	}
	return headings
}

// Repeats reports whether a row is those headings again.
func (r Row) Repeats(headings Row) bool {
	return slices.EqualFunc(r.Cells, headings.Cells, func(a, b Cell) bool {
		return Heading(nameOf(a)) == Heading(nameOf(b))
	})
}

// WordScore says how much a row looks like headings: cells of words, with no figures
// among them.
func WordScore(row Row) int {
	score := 0
	for _, cell := range row.Cells {
		switch {
		case cell.Number || countDigits(cell.Text) > 2:
			score -= 2
		case Heading(cell.Text) != "":
			score++
		}
	}
	return score
}

func countDigits(text string) int {
	count := 0
	for _, r := range text {
		if unicode.IsDigit(r) {
			count++
		}
	}
	return count
}

// LikeliestHeadings returns the row that scores most at the top of any grid, and that
// grid's index. The row has no cells if none scores more than 1.
func LikeliestHeadings(grids []Grid, score func(Row) int) (headings Row, index int, err error) {
	best := 1
	for i, grid := range grids {
		for row, err := range Top(grid, HeadingRows) {
			if err != nil {
				return Row{}, 0, err
			}
			if points := score(row); points > best {
				best = points
				headings = row
				index = i
			}
		}
	}
	return headings, index, nil
}

var (
	secretHeading = regexp.MustCompile(
		`secret|sekret|rahasia|pass|pwd|sandi|token|privat|[ck]reden[ts]ial|hmac|^pw$|^pin|pin$`,
	)
	keyHeading    = regexp.MustCompile(`key|kunci`)
	publicHeading = regexp.MustCompile(`pub`)
)

// MayBeSecret reports whether a heading could mean a secret, a password, or a key that
// is not public.
func MayBeSecret(heading string) bool {
	key := Heading(heading)
	if secretHeading.MatchString(key) {
		return true
	}
	return keyHeading.MatchString(key) && !publicHeading.MatchString(key)
}

// Sample shows rows to someone who is to map their columns. It hides what could be a
// secret: a private key, a column whose heading is missing or MayBeSecret, and a row
// whose cells have slipped from under their headings.
func Sample(headings []string, rows []Row) models.FileSample {
	const hidden = "••••••"
	sample := models.FileSample{Headings: headings}
	for _, row := range rows {
		if row.overflows(len(headings)) {
			continue
		}
		texts := make([]string, len(headings))
		for i, cell := range row.Cells[:min(len(row.Cells), len(texts))] {
			day, isDay := cell.Day()
			switch {
			case !cell.filled():
			case headings[i] == "", MayBeSecret(headings[i]), keys.HoldsPrivateKey(cell.Text):
				texts[i] = hidden
			case cell.Dated && isDay:
				texts[i] = day.Format(time.DateOnly)
			default:
				texts[i] = models.Storable(cell.Text, maxHeadingLength)
			}
		}
		sample.Rows = append(sample.Rows, texts)
	}
	return sample
}

var (
	sumLabel = regexp.MustCompile(
		`(?i)^\s*(grand\s*|sub\s*-?)?(total|jumlah)(\s+[\pL\s]*|\s*\(.*\)|\s+\d+\s+\pL+)?\s*:?\s*$`,
	)
	sumWord = regexp.MustCompile(`(?i)^\s*(grand\s*|sub\s*-?)?(total|jumlah)\b`)
)

// IsSumLabel reports whether a text is all a label of a sum, such as "Jumlah transaksi:".
func IsSumLabel(text string) bool { return sumLabel.MatchString(text) }

// BeginsAsSum reports whether a text's first word is that of a sum. So is the first word
// of some companies' names.
func BeginsAsSum(text string) bool { return sumWord.MatchString(text) }
