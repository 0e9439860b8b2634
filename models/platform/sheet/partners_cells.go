package sheet

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/gerbang-snap/gerbang/models"
)

// wholeNumber matches a whole number as a program writes it after reading it as
// a float.
var wholeNumber = regexp.MustCompile(`^\s*(\d+)\.0\s*$`)

// waivable is the inputs in which a dash means "none", whatever a subscription package
// says. In the others, a dash is a blank.
var waivable = []string{
	"fee", "fee_rate", "daily_limit", "monthly_limit", "service_limits", "hours", "rate_limit",
	"services", // where it is refused, since a blank would grant the usual ones
}

var (
	warnLostZero    = models.Refuse(models.Invalid, "warning.lost_zero")
	warnSwapped     = models.Refuse(models.Invalid, "warning.date_swapped")
	warnTinyRate    = models.Refuse(models.Invalid, "warning.tiny_rate")
	warnLimitNeeded = models.Refuse(models.Invalid, "warning.limit_needed")
)

// take puts a cell into a line, and undoes what spreadsheets do to values.
func (c column) take(line *models.ImportLine, cell Cell) {
	cell.Text = strings.ReplaceAll(cell.Text, "\x00", "")
	if c.input == models.SecretInput {
		c.takeSecret(line, cell)
		return
	}
	cell = unprotect(cell)
	if !c.isField {
		c.takeID(line, cell)
		return
	}
	isBound := c.input == "min_amount" || c.input == "max_amount"
	if isBound && models.MeansNoLimit(cell.Text) {
		line.Warnings = append(line.Warnings, warnLimitNeeded.At(c.input))
		return
	}
	if models.IsDash(cell.Text) && !slices.Contains(waivable, c.input) {
		return
	}
	line.Form[c.input] = cell.Text
	switch {
	case c.field.Shape == models.ShapeDay:
		c.takeDate(line, cell)
	case c.field.Shape == models.ShapeRate:
		c.takeRate(line, cell)
	case c.field.Shape == models.ShapeMoney, c.field.Shape == models.ShapeNumber:
		c.takeMoney(line, cell)
	case cell.Number:
		c.takeNumber(line, cell)
	}
}

// takeSecret changes nothing, since any character may be the secret's own.
func (c column) takeSecret(line *models.ImportLine, cell Cell) {
	if cell.Number {
		line.Problems = append(line.Problems, models.ErrStoredAsNumber.At(c.input))
	}
	line.Form[c.input] = cell.Text
}

// takeID reads a client's id or name. One that a workbook holds as a number may have
// lost zeros from its front, or digits from its end.
func (c column) takeID(line *models.ImportLine, cell Cell) {
	if models.IsDash(cell.Text) {
		return
	}
	line.Form[c.input] = cell.Text
	if !cell.Number {
		return
	}
	digits := Digits(cell)
	line.Form[c.input] = digits
	if countDigits(digits) != len(digits) || len(digits) > 15 {
		line.Problems = append(line.Problems, models.ErrStoredAsNumber.At(c.input))
	} else {
		line.Warnings = append(line.Warnings, warnLostZero.At(c.input))
	}
}

// unprotect drops what people and programs put around a number.
func unprotect(cell Cell) Cell {
	// People type an apostrophe before a number, or a formula, to keep its zeros.
	digits, marked := strings.CutPrefix(cell.Text, "'")
	if marked && !strings.ContainsFunc(digits, unicode.IsLetter) {
		cell.Text = digits
	}
	if kept := zeroKeepingFormula.FindStringSubmatch(cell.Text); kept != nil {
		cell.Text = kept[1]
	}
	if whole := wholeNumber.FindStringSubmatch(cell.Text); whole != nil {
		cell.Text = whole[1]
		cell.Number = true
	}
	return cell
}

var zeroKeepingFormula = regexp.MustCompile(`^="(\+?\d[\d .-]*)"$`)

func (c column) takeDate(line *models.ImportLine, cell Cell) {
	if c.field.Optional && models.MeansNoLimit(cell.Text) {
		return
	}
	day, err := ReadDate(cell, c.order)
	if err != nil {
		line.Problems = append(line.Problems, models.Refusals(err)[0].At(c.input))
		return
	}
	line.Form[c.input] = day
	if c.dates.maySwap(cell) {
		line.Warnings = append(line.Warnings, warnSwapped.At(c.input))
	}
}

// takeRate reads 0.7 as 0.7%, as the form does. A cell that is formatted as a percentage
// has its sign already.
func (c column) takeRate(line *models.ImportLine, cell Cell) {
	value, err := strconv.ParseFloat(cell.Text, 64)
	if err == nil && (cell.Number || strings.ContainsAny(cell.Text, "eE")) {
		line.Form[c.input] = strconv.FormatFloat(value, 'g', 14, 64)
	}
	const tiny = models.Rate(10) // 0.1%
	rate, _ := models.ParseRate(line.Form[c.input])
	if rate > 0 && rate < tiny && !strings.Contains(cell.Text, "%") {
		line.Warnings = append(line.Warnings, warnTinyRate.At(c.input))
	}
}

func (c column) takeNumber(line *models.ImportLine, cell Cell) {
	value, err := strconv.ParseFloat(cell.Text, 64)
	if err != nil {
		return
	}
	digits := Digits(cell)
	line.Form[c.input] = digits
	if c.field.Shape != models.ShapeCode {
		return
	}
	const firstRounded = 1e15 // a spreadsheet keeps 15 digits
	mangled := value >= firstRounded || value != math.Trunc(value) || cell.Dated
	switch {
	case mangled, c.input == "npwp" && len(digits) != 15:
		line.Problems = append(line.Problems, models.ErrStoredAsNumber.At(c.input))
	case c.input == "siup", c.input == "agreement_number":
		line.Warnings = append(line.Warnings, warnLostZero.At(c.input))
	}
}

// takeMoney leaves a text that is no amount, or a negative one, for its field to judge.
func (c column) takeMoney(line *models.ImportLine, cell Cell) {
	if models.IsDash(cell.Text) {
		return // which for a limit means none, and not zero
	}
	amount, err := ReadAmount(cell)
	if err != nil && cell.Number {
		line.Problems = append(line.Problems, models.Refusals(err)[0].At(c.input))
	}
	if err != nil || amount.Sign == Minus {
		return
	}
	if _, err := models.ParseMoney(cell.Text); err != nil || cell.Number {
		line.Form[c.input] = amount.Value.String()
	}
}

// accountLengths is how many digits the largest banks' accounts usually have, by the
// Heading of their names.
var accountLengths = map[string]int{
	"bca": 10, "centralasia": 10,
	"bni": 10, "bni46": 10, "negaraindonesia": 10,
	"bsi": 10, "syariahindonesia": 10,
	"mandiri": 13,
	"bri":     15, "rakyatindonesia": 15,
	"btn": 16, "tabungannegara": 16,
}

// shortestAccount is the usual length at any other bank, at least.
const shortestAccount = 10

var aroundBankName = regexp.MustCompile(`^(pt)?(bank)?|(persero)?(tbk)?$`)

// checkAccount warns of an account number that is short for its bank. For a bank whose
// length is not known, it is enough that a workbook holds it as a number.
func checkAccount(line *models.ImportLine, storedAsNumber bool) {
	const input = "bank_account"
	number := strings.TrimSpace(line.Form[input])
	if number == "" || number[0] == '0' || countDigits(number) != len(number) {
		return // a spreadsheet has kept it as text
	}
	if slices.ContainsFunc(line.Problems, func(p *models.Error) bool { return p.Field == input }) {
		return
	}
	bank := aroundBankName.ReplaceAllString(Heading(line.Form["bank_name"]), "")
	usual, known := accountLengths[bank]
	switch {
	case known && len(number) < usual:
		warning := models.Refuse(models.Invalid, "warning.short_account").
			With("Length", strconv.Itoa(len(number))).
			With("Usual", strconv.Itoa(usual))
		line.Warnings = append(line.Warnings, warning.At(input))
	case !known && (storedAsNumber || len(number) < shortestAccount):
		line.Warnings = append(line.Warnings, warnLostZero.At(input))
	}
}
