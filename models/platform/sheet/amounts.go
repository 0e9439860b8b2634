package sheet

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// Sign is how a file marks the way that an amount went.
type Sign int

// The signs, from the likeliest to mark a payment.
const (
	NoSign Sign = iota // of zero
	Debit
	Plus // or no mark at all
	Minus
	Credit
)

// Amount is a cell's money. Its value is never negative.
type Amount struct {
	Value models.Money
	Sign  Sign
}

// ErrNotMoney refuses a text that is no amount at all.
var ErrNotMoney = models.Refuse(models.Invalid, "error.money")

var (
	// Excel shows a long number as 1,23457E+17, and Java writes ten million as 1.0E7.
	scientific = regexp.MustCompile(`^(\d)(?:[.,](\d+))?[eE]\+?(\d+)$`)

	// An accounting format writes zero as Rp-, and a bank as .00.
	zero       = regexp.MustCompile(`^(rp\.?|idr)?\s*([-–—−]+|[.,]00?)$`)
	debitMark  = regexp.MustCompile(`^(.*[\d-])\s*(db|dr|deb[ie]t)\.?$`)
	creditMark = regexp.MustCompile(`^(.*[\d-])\s*(cr|kr|[ck]redit)\.?$`)
	minusMark  = regexp.MustCompile(
		`^(?:rp\.?|idr)?\s*(?:[-–−]\s*(.+)|\((.+)\)|(.*\d)\s*[-–−])$`,
	)
)

// ReadAmount reads money as people, spreadsheets and banks write it.
func ReadAmount(cell Cell) (Amount, error) {
	text := strings.TrimPrefix(strings.ToLower(strings.Join(strings.Fields(cell.Text), " ")), "'")
	if text == "" {
		return Amount{}, models.ErrRequired
	}
	text, sign := cutSign(text)
	if zero.MatchString(text) {
		return Amount{}, nil
	}
	value, err := readUnsigned(text, cell.Number)
	if err != nil || value == 0 {
		return Amount{}, err
	}
	return Amount{Value: value, Sign: sign}, nil
}

func cutSign(text string) (string, Sign) {
	if strings.Trim(text, "0123456789.,") == "" || zero.MatchString(text) {
		return text, Plus
	}
	if parts := debitMark.FindStringSubmatch(text); parts != nil {
		return parts[1], Debit
	}
	if parts := creditMark.FindStringSubmatch(text); parts != nil {
		return parts[1], Credit
	}
	if parts := minusMark.FindStringSubmatch(text); parts != nil {
		return parts[1] + parts[2] + parts[3], Minus
	}
	return strings.TrimPrefix(text, "+"), Plus
}

func readUnsigned(text string, isNumber bool) (models.Money, error) {
	if strings.Contains(text, "e") && scientific.MatchString(text) {
		text = strings.Replace(text, ",", ".", 1)
		isNumber = true
	}
	value, err := strconv.ParseFloat(text, 64)
	if !isNumber || err != nil {
		if whole := floated.FindStringSubmatch(text); whole != nil {
			text = whole[1] // a program writes 50000.0
		}
		return models.ParseMoney(text)
	}
	if value < 1000 && value != math.Trunc(value) {
		// This is 1.250, typed into a spreadsheet that is set to English.
		return 0, models.AmbiguousMoney(models.Money(math.Round(value * 100_000)))
	}
	return models.ParseMoney(strconv.FormatFloat(value, 'f', 2, 64))
}

// Signs counts a column's amounts by their Sign.
type Signs [Credit + 1]int

// Usual returns the sign of most amounts, which is how the file writes a payment.
func (s *Signs) Usual() Sign {
	return Debit + Sign(slices.Index(s[Debit:], slices.Max(s[Debit:])))
}

// Opposed returns how many amounts have another sign, as a reversal would.
func (s *Signs) Opposed() int { return s[Debit] + s[Plus] + s[Minus] + s[Credit] - s[s.Usual()] }
