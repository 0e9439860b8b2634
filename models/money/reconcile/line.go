package reconcile

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// line is one row of a file, as a top-up. One that cannot be compared has the
// kind of break that it is.
type line struct {
	row             int
	size            int // of the row, whose cells it may keep
	reference       string
	amount          models.Money
	sign            sheet.Sign // none for a row that says that its money came back
	status          models.TopupStatus
	customer        string
	days            days
	rounded         sheet.Rounded // the reference, if it looks so
	roundedCustomer sheet.Rounded
	kind            models.BreakKind
	problem         *models.Error
}

// reader turns a table's rows into lines, and notes the days that they span.
type reader struct {
	table
	columns [fieldCount]int // for each of models.LayoutFields, or -1
	dates   span
	signs   sheet.Signs
	footers sheet.Footers
	notes   notes
}

func newReader(t table, layout models.Layout, latest time.Time) *reader {
	r := &reader{table: t, dates: span{latest: latest}}
	for i, heading := range layout.Columns() {
		r.columns[i] = indexOf(t.headings, *heading)
	}
	return r
}

// each gives visit every line.
func (r *reader) each(visit func(line) error) error {
	count := 0
	for _, part := range r.parts {
		r.footers = sheet.Footers{}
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

var rowCount = regexp.MustCompile(`^(-|[\d.,]{1,9}(\s+\pL+)?)$`)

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
	amount, amountErr := sheet.ReadAmount(c.amount)
	if amountErr != nil && row.Repeats(r.top) {
		return line{}, false
	}
	date := r.dates.read(c.date)
	isRecord := c.reference.Text != "" &&
		(date.readable() || amountErr == nil && looksLikeReference(c.reference.Text))
	if r.footers.Has(row, isRecord) || r.holdsNoTopup(row, c) {
		r.notes.add(noteFooter, row.Number)
		return line{}, false
	}

	l := line{
		row:       row.Number,
		size:      row.Size(),
		reference: models.Storable(sheet.Digits(c.reference), 200),
		amount:    amount.Value,
		status:    models.TopupSucceeded,
		days:      date.days,
	}
	l.rounded, _ = sheet.ReadRounded(l.reference)
	if r.columns[dateField] >= 0 {
		r.takeDate(date, c.date, row.Number)
	}
	if r.columns[customerField] >= 0 {
		r.takeCustomer(&l, c.customer)
	}
	if r.columns[statusField] >= 0 {
		l.status = ReadStatus(c.status.Text)
	}
	if l.status == models.TopupSucceeded || l.status == models.TopupPending {
		l.sign = amount.Sign
		r.signs[l.sign]++
	}
	switch {
	case amountErr != nil && r.overflows(row):
		l.problem = models.Refuse(models.Invalid, "error.row_overflows")
	case l.reference == "":
		l.problem = models.Refuse(models.Invalid, "error.row_unnamed")
	case c.amount.Text == "":
		l.problem = models.Refuse(models.Invalid, "error.row_unpriced")
	case errors.Is(amountErr, sheet.ErrNotMoney):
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

// looksLikeReference tells one from the words and counts of a footer.
func looksLikeReference(text string) bool {
	const shortestNumber = 8
	isCount := len(text) < shortestNumber && rowCount.MatchString(text)
	return !isCount && !strings.Contains(text, " ") && strings.ContainsAny(text, "0123456789")
}

// takeDate adds a row's date to the file's span, and notes one that is missing or guessed at.
func (r *reader) takeDate(date date, cell sheet.Cell, row int) {
	r.dates.add(date, cell, row)
	if !date.readable() {
		r.notes.add(noteUndated, row)
	} else if date.yearless {
		r.notes.add(noteYearless, row)
	}
}

// takeCustomer notes a number that cannot be compared in full.
func (r *reader) takeCustomer(l *line, cell sheet.Cell) {
	l.customer = ReadCustomer(cell)
	if l.customer != "" {
		return
	}
	rounded, ok := sheet.ReadRounded(cell.Text)
	if !ok {
		r.notes.add(noteNoCustomer, l.row)
		return
	}
	r.notes.add(noteRoundedCustomer, l.row)
	if strings.HasPrefix(rounded.Kept, "8") { // it has lost its zero too
		rounded.Kept = "62" + rounded.Kept
	}
	l.customer = cell.Text
	l.roundedCustomer = rounded
}

// overflows reports whether a row has text beyond the last heading.
func (r *reader) overflows(row sheet.Row) bool {
	width := len(r.headings)
	return len(row.Cells) > width && slices.ContainsFunc(row.Cells[width:], isFilled)
}

// holdsNoTopup reports whether a row with none of a footer's usual labels is still a sum,
// a signature or a note.
func (r *reader) holdsNoTopup(row sheet.Row, c cells) bool {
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
	if c.date.Text != "" && !row.HasFigures() && ReadStatus(c.status.Text) == "" {
		return true // names, with no label above them
	}
	alone := !slices.ContainsFunc(row.Cells[first+1:], isFilled)
	return alone && strings.Contains(firstText, " ") // a note at the foot
}

// ReadCustomer returns nothing for a number that is masked or rounded, and so
// cannot be compared.
func ReadCustomer(cell sheet.Cell) string {
	if _, rounded := sheet.ReadRounded(sheet.Digits(cell)); rounded {
		return ""
	}
	number, _ := models.ParseCustomerNumber(sheet.Digits(cell))
	if strings.HasPrefix(number, "8") { // it has lost its zero
		return "62" + number
	}
	return number
}
