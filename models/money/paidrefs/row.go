package paidrefs

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/reconcile"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// paid is a top-up that the old system has paid.
type paid struct {
	clientID         int64
	partnerReference string
	reference        string
	customer         string
	net              models.Money
	sign             sheet.Sign // as the file wrote it
}

const (
	maxReference = 64 // characters, as in a request

	// maxAmount keeps the sum of MaxRows amounts within a models.Money.
	maxAmount = 10_000_000_000 * models.Rupiah
)

// cells is a row of a table.
type cells struct {
	sheet.Row
	table table
}

// at returns the row's cell for a field, trimmed, or a blank one.
func (c cells) at(f field) sheet.Cell {
	column := slices.Index(c.table.fields, f)
	if column < 0 || column >= len(c.Cells) {
		return sheet.Cell{}
	}
	cell := c.Cells[column]
	cell.Text = strings.TrimFunc(cell.Text, func(r rune) bool {
		return unicode.IsSpace(r) || models.IsInvisible(r)
	})
	return cell
}

// isNote reports whether a row that names no known client is a sum, a note or the headings
// again.
func (c cells) isNote() bool {
	reference := c.at(partnerReferenceField).Text
	if reference == "" || fieldOf(reference) == partnerReferenceField {
		return true
	}
	return sheet.BeginsAsSum(c.FirstText())
}

func isFilled(cell sheet.Cell) bool { return strings.TrimSpace(cell.Text) != "" }

// overflows reports whether a row has text beyond the last heading, as when an amount with
// a comma in it has moved the cells after it.
func (c cells) overflows() bool {
	width := len(c.table.fields)
	return len(c.Cells) > width && slices.ContainsFunc(c.Cells[width:], isFilled)
}

// status returns what became of the row's top-up. With no such column, all were paid.
func (c cells) status() (models.TopupStatus, error) {
	if !c.table.has(statusField) {
		return models.TopupSucceeded, nil
	}
	text := sheet.Digits(c.at(statusField))
	status := reconcile.ReadStatus(text)
	// A 1 is SNAP's 01, or the yes of a file whose 0 must not be read as SNAP's 00.
	if status == "" || text == "1" {
		return "", models.Refuse(models.Invalid, "error.status_word").With("Word", quoted(text))
	}
	return status, nil
}

// read returns the top-up of a row that was paid.
func (c cells) read(clientID int64) (paid, error) {
	partnerReference, err := readReference(c.at(partnerReferenceField))
	if err != nil {
		return paid{}, err
	}
	if partnerReference == "" {
		return paid{}, models.Refuse(models.Invalid, "error.row_unnamed")
	}
	reference, err := readReference(c.at(referenceField))
	if err != nil {
		return paid{}, err
	}
	net, err := readAmount(c.at(amountField))
	if err != nil {
		return paid{}, err
	}
	return paid{
		clientID:         clientID,
		partnerReference: partnerReference,
		reference:        reference,
		customer:         reconcile.ReadCustomer(c.at(customerField)),
		net:              net.Value,
		sign:             net.Sign,
	}, nil
}

// Excel shows a long number as 1,23457E+17, and saves it so in a CSV file.
var scientific = regexp.MustCompile(`^\d(?:[.,]\d+)?[eE]\+\d+$`)

func readReference(cell sheet.Cell) (string, error) {
	text := strings.Clone(sheet.Digits(cell)) // or it would keep its row in memory
	value, err := strconv.ParseFloat(cell.Text, 64)
	tooLongForANumber := cell.Number && err == nil && value >= 1e15
	if tooLongForANumber || scientific.MatchString(text) {
		refusal := models.Refuse(models.Invalid, "error.reference_rounded")
		return "", refusal.With("Word", quoted(text))
	}
	isText := utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
	if !isText || utf8.RuneCountInString(text) > maxReference {
		refusal := models.Refuse(models.Invalid, "error.reference_unusable")
		return "", refusal.With("Word", quoted(text))
	}
	return text, nil
}

// readAmount returns zero for an amount that is not given.
func readAmount(cell sheet.Cell) (sheet.Amount, error) {
	if cell.Text == "" {
		return sheet.Amount{}, nil
	}
	amount, err := sheet.ReadAmount(cell)
	if errors.Is(err, sheet.ErrNotMoney) || amount.Value > maxAmount {
		refusal := models.Refuse(models.Invalid, "error.amount_word")
		return sheet.Amount{}, refusal.With("Word", quoted(cell.Text))
	}
	return amount, err
}
