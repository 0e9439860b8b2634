package reconcile

import (
	"cmp"
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// line is one row of a file, as a top-up. One that cannot be compared has the kind of break that it is.
type line struct {
	row       int
	size      int // of the row, whose cells it may keep
	reference string
	amount    models.Money
	status    models.TopupStatus
	customer  string
	kind      models.BreakKind
	problem   *models.Error
}

// reader turns a table's rows into lines, and notes the days that they span.
type reader struct {
	table
	columns [5]int // for each of models.LayoutFields, or -1
	dates   span
}

func newReader(t table, layout models.Layout) *reader {
	r := &reader{table: t}
	for i, heading := range layout.Columns() {
		r.columns[i] = indexOf(t.headings, *heading)
	}
	return r
}

// each gives visit every line.
func (r *reader) each(visit func(line) error) error {
	count := 0
	for _, part := range r.parts {
		for row, err := range part.grid {
			if err != nil {
				return err
			}
			if l, isTopup := r.read(row, part.at); isTopup {
				if count++; count > MaxRows {
					return errTooLarge
				}
				if err := visit(l); err != nil {
					return err
				}
			}
		}
	}
	if count == 0 {
		return models.Refuse(models.Invalid, "error.statement_empty")
	}
	return nil
}

var (
	sumLabel = regexp.MustCompile(
		`(?i)^\s*(grand\s*|sub\s*-?)?(total|jumlah)(\s+[\pL\s]*|\s*\(.*\)|\s+\d+\s+\pL+)?\s*:?\s*$`,
	)
	sumWord  = regexp.MustCompile(`(?i)^\s*(grand\s*|sub\s*-?)?(total|jumlah)\b`)
	rowCount = regexp.MustCompile(`^(-|[\d.,]{1,9}(\s+\pL+)?)$`)

	// Excel shows a long number as 1,23457E+17, and saves it so in a CSV file.
	scientific = regexp.MustCompile(`^\d(?:[.,]\d+)?[eE]\+?\d+$`)
)

func (r *reader) read(row sheet.Row, headingsAt int) (l line, isTopup bool) {
	var cells [5]sheet.Cell
	for i, column := range r.columns {
		if column >= 0 && column < len(row.Cells) {
			cells[i] = row.Cells[column]
			cells[i].Text = strings.TrimFunc(
				cells[i].Text,
				func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) },
			)
		}
	}
	reference, amount, status, date, customer := cells[0], cells[1], cells[2], cells[3], cells[4]
	amountErr := error(models.ErrRequired)
	l = line{row: row.Number, size: row.Size(), status: models.TopupSucceeded}
	if amount.Text != "" {
		l.amount, amountErr = readAmount(amount)
	}
	filled := slices.DeleteFunc(
		slices.Clone(row.Cells),
		func(c sheet.Cell) bool { return strings.TrimSpace(c.Text) == "" },
	)
	switch {
	case row.Number <= headingsAt, amountErr != nil && r.heads(row):
		return l, false
	case sumLabel.MatchString(reference.Text):
		return l, false
	case sumWord.MatchString(filled[0].Text) && (reference.Text == "" || rowCount.MatchString(reference.Text) && readStatus(status.Text) == ""): // or else it is a name
		return l, false
	case reference.Text == "" && status.Text+customer.Text == "" && (date.Text == "" || amount.Text == ""): // a bare sum, or a signature
		return l, false
	case len(filled) == 1 && strings.Contains(filled[0].Text, " "): // a note at the foot
		return l, false
	}
	r.dates.see(date, row.Number)

	l.reference, l.customer = models.Storable(sheet.Digits(reference), 200), readCustomer(customer)
	refuse := func(problem *models.Error) { l.kind, l.problem = models.Unreadable, cmp.Or(l.problem, problem) }
	switch {
	case len(row.Cells) > len(r.headings) && slices.ContainsFunc(row.Cells[len(r.headings):], func(c sheet.Cell) bool { return strings.TrimSpace(c.Text) != "" }) && amountErr != nil:
		refuse(models.Refuse(models.Invalid, "error.row_overflows"))
	case l.reference == "":
		refuse(models.Refuse(models.Invalid, "error.row_unnamed"))
	case amount.Text == "":
		refuse(models.Refuse(models.Invalid, "error.row_unpriced"))
	case errors.Is(amountErr, errNotMoney):
		refuse(
			models.Refuse(models.Invalid, "error.amount_word").
				With("Word", models.Storable(amount.Text, 40)),
		)
	case amountErr != nil:
		refuse(models.Refusals(amountErr)[0].At("amount"))
	}
	if r.columns[2] >= 0 {
		if l.status = readStatus(status.Text); l.status == "" {
			refuse(
				models.Refuse(models.Invalid, "error.status_word").
					With("Word", models.Storable(status.Text, 40)).
					At("status"),
			)
		}
	}
	return l, true
}

// readCustomer returns nothing for a number that is masked or rounded, and so cannot be compared.
func readCustomer(cell sheet.Cell) string {
	digits := sheet.Digits(cell)
	if scientific.MatchString(digits) {
		return ""
	}
	number, _ := models.ParseCustomerNumber(digits)
	if strings.HasPrefix(number, "8") { // it has lost its zero
		return "62" + number
	}
	return number
}

var errNotMoney = models.Refuse(models.Invalid, "error.money")

// readAmount drops any sign: a statement shows top-ups as debits.
func readAmount(cell sheet.Cell) (models.Money, error) {
	if strings.ContainsAny(cell.Text, "eE") &&
		scientific.MatchString(
			strings.TrimPrefix(cell.Text, "-"),
		) { // Java writes ten million as 1.0E7
		cell.Text, cell.Number = strings.Replace(cell.Text, ",", ".", 1), true
	}
	value, err := strconv.ParseFloat(cell.Text, 64)
	switch value = math.Abs(value); {
	case !cell.Number || err != nil:
		return models.ParseMoney(
			strings.TrimSuffix(strings.Map(dropIf(isSign), cell.Text), ".0"),
		) // 50000.0 is as a program writes it
	case value < 1000 && value != math.Trunc(value): // 1.250, typed into a spreadsheet that is set to English
		return 0, models.AmbiguousMoney(models.Money(math.Round(value * 100_000)))
	}
	return models.ParseMoney(strconv.FormatFloat(value, 'f', 2, 64))
}

func isSign(r rune) bool { return strings.ContainsRune("-−()'", r) }

var statusWords = map[models.TopupStatus][]string{
	models.TopupSucceeded: {
		"0",
		"00",
		"2003800",
		"sp000",
		"success",
		"successful",
		"succeeded",
		"sukses",
		"berhasil",
		"paid",
		"settled",
		"completed",
		"selesai",
		"ok",
	},
	models.TopupPending: {
		"1",
		"01",
		"2",
		"02",
		"3",
		"03",
		"2023800",
		"pending",
		"tertunda",
		"menunggu",
		"proses",
		"diproses",
		"dalamproses",
		"processing",
		"paying",
		"initiated",
		"suspect",
	},
	models.TopupFailed: {
		"5",
		"05",
		"6",
		"06",
		"sp001",
		"failed",
		"fail",
		"failure",
		"gagal",
		"tidakberhasil",
		"ditolak",
		"rejected",
		"declined",
		"cancelled",
		"canceled",
		"batal",
		"dibatalkan",
	},
	models.TopupRefunded: {
		"4",
		"04",
		"refund",
		"refunded",
		"dikembalikan",
		"reversed",
		"reversal",
	},
}

// readStatus also reads a phrase such as "00 - Transaksi berhasil", if all of its words agree. One that it does not know could be a "not".
func readStatus(text string) models.TopupStatus {
	status := statusOf(sheet.Heading(strings.TrimSuffix(text, ".0")))
	if status != "" {
		return status
	}
	for word := range strings.FieldsFuncSeq(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		if word == "transaksi" || word == "transaction" {
			continue
		}
		said := statusOf(word)
		if said == "" || said != cmp.Or(status, said) {
			return ""
		}
		status = said
	}
	return status
}

func statusOf(word string) models.TopupStatus {
	for status, words := range statusWords {
		if slices.Contains(words, word) {
			return status
		}
	}
	return ""
}
