package reconcile

import (
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// line is one row of a file, as a top-up. One that cannot be compared has the
// kind of break that it is.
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
	columns [fieldCount]int // for each of models.LayoutFields, or -1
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
			l, isTopup := r.read(row, part.at)
			if !isTopup {
				continue
			}
			count++
			if count > MaxRows {
				return errTooLarge
			}
			if err := visit(l); err != nil {
				return err
			}
		}
	}
	if count == 0 {
		return models.Refuse(models.Invalid, "error.statement_empty")
	}
	return nil
}

var (
	rowCount = regexp.MustCompile(`^(-|[\d.,]{1,9}(\s+\pL+)?)$`)

	// Excel shows a long number as 1,23457E+17, and saves it so in a CSV file.
	scientific = regexp.MustCompile(`^\d(?:[.,]\d+)?[eE]\+?\d+$`)
)

// read returns a row as a line. It reports false for a row that is not a top-up.
func (r *reader) read(row sheet.Row, headingsAt int) (line, bool) {
	if row.Number <= headingsAt {
		return line{}, false
	}
	c := cells{
		reference: r.cell(row, referenceField),
		amount:    r.cell(row, amountField),
		status:    r.cell(row, statusField),
		date:      r.cell(row, dateField),
		customer:  r.cell(row, customerField),
	}
	amount, amountErr := ReadAmount(c.amount)
	repeatsHeadings := amountErr != nil && row.Repeats(r.top)
	if repeatsHeadings || isFooter(row, c) {
		return line{}, false
	}
	r.dates.add(c.date, row.Number)

	l := line{
		row:       row.Number,
		size:      row.Size(),
		reference: models.Storable(sheet.Digits(c.reference), 200),
		amount:    amount,
		status:    models.TopupSucceeded,
		customer:  ReadCustomer(c.customer),
	}
	if r.columns[statusField] >= 0 {
		l.status = ReadStatus(c.status.Text)
	}
	switch {
	case amountErr != nil && r.overflows(row):
		l.problem = models.Refuse(models.Invalid, "error.row_overflows")
	case l.reference == "":
		l.problem = models.Refuse(models.Invalid, "error.row_unnamed")
	case c.amount.Text == "":
		l.problem = models.Refuse(models.Invalid, "error.row_unpriced")
	case errors.Is(amountErr, errNotMoney):
		l.problem = models.Refuse(models.Invalid, "error.amount_word").
			With("Word", models.Storable(c.amount.Text, 40))
	case amountErr != nil:
		l.problem = models.Refusals(amountErr)[0].At("amount")
	case l.status == "":
		l.problem = models.Refuse(models.Invalid, "error.status_word").
			With("Word", models.Storable(c.status.Text, 40)).
			At("status")
	}
	if l.problem != nil {
		l.kind = models.Unreadable
	}
	return l, true
}

// overflows reports whether a row has text beyond the last heading.
func (r *reader) overflows(row sheet.Row) bool {
	width := len(r.headings)
	return len(row.Cells) > width && slices.ContainsFunc(row.Cells[width:], isFilled)
}

// isFooter reports whether a row is a sum, a signature or a note.
func isFooter(row sheet.Row, c cells) bool {
	if sheet.IsSumLabel(c.reference.Text) {
		return true
	}
	first := slices.IndexFunc(row.Cells, isFilled)
	firstText := row.Cells[first].Text // a grid yields no blank row
	if sheet.BeginsAsSum(firstText) {
		// With a real reference or a status, "Total" begins a name.
		isCount := rowCount.MatchString(c.reference.Text) && ReadStatus(c.status.Text) == ""
		if c.reference.Text == "" || isCount {
			return true
		}
	}
	unnamed := c.reference.Text == "" && c.status.Text == "" && c.customer.Text == ""
	if unnamed && (c.date.Text == "" || c.amount.Text == "") {
		return true // a bare sum, or a signature
	}
	alone := !slices.ContainsFunc(row.Cells[first+1:], isFilled)
	return alone && strings.Contains(firstText, " ") // a note at the foot
}

// ReadCustomer returns nothing for a number that is masked or rounded, and so
// cannot be compared.
func ReadCustomer(cell sheet.Cell) string {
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

// ReadAmount drops any sign: a statement shows top-ups as debits.
func ReadAmount(cell sheet.Cell) (models.Money, error) {
	if cell.Text == "" {
		return 0, models.ErrRequired
	}
	unsigned := strings.TrimPrefix(cell.Text, "-")
	if strings.ContainsAny(unsigned, "eE") && scientific.MatchString(unsigned) {
		// Java writes ten million as 1.0E7.
		cell.Text = strings.Replace(cell.Text, ",", ".", 1)
		cell.Number = true
	}
	value, err := strconv.ParseFloat(cell.Text, 64)
	if !cell.Number || err != nil {
		text := strings.Map(dropIf(isSign), cell.Text)
		return models.ParseMoney(strings.TrimSuffix(text, ".0")) // a program writes 50000.0
	}
	value = math.Abs(value)
	if value < 1000 && value != math.Trunc(value) {
		// This is 1.250, typed into a spreadsheet that is set to English.
		return 0, models.AmbiguousMoney(models.Money(math.Round(value * 100_000)))
	}
	return models.ParseMoney(strconv.FormatFloat(value, 'f', 2, 64))
}

func isSign(r rune) bool { return strings.ContainsRune("-−()'", r) }
