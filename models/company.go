package models

import (
	"regexp"
	"strings"
)

// Company is who the partner is (§1.4, 1).
type Company struct {
	Name             string `json:"name"`
	Brand            string `json:"brand"`
	Business         string `json:"business,omitempty"`
	Criteria         string `json:"criteria,omitempty"`
	MCC              string `json:"mcc,omitempty"`
	Address          string `json:"address"`
	MailAddress      string `json:"mail_address,omitempty"`      // blank if it is Address
	OperatingAddress string `json:"operating_address,omitempty"` // likewise
	Email            string `json:"email"`
	Phone            string `json:"phone"`
	Website          string `json:"website"`
	NMID             string `json:"nmid,omitempty"`
	NPWP             string `json:"npwp"`
	NIB              string `json:"nib"`
	SIUP             string `json:"siup,omitempty"`
	CommercialTerms  string `json:"commercial_terms,omitempty"`
	Features         string `json:"features,omitempty"`
	MerchantName     string `json:"merchant_name,omitempty"`
	MerchantEmail    string `json:"merchant_email,omitempty"`
}

// BusinessCriteria is the sizes of a business: micro, small, medium and large.
var BusinessCriteria = []string{"umi", "uke", "ume", "ube"}

// BankAccount is the partner's own.
type BankAccount struct {
	Bank   string `json:"bank"`
	Number string `json:"number"`
	Holder string `json:"holder"` // blank if it is the company
}

// Agreement is the contract (§1.2), and who signs it for the partner (§1.4, 3).
type Agreement struct {
	Signatory      string `json:"signatory"`
	SignatoryPhone string `json:"signatory_phone"`
	Number         string `json:"number"`
	SignedOn       string `json:"signed_on"`
	EndsOn         string `json:"ends_on"`
	Stamped        bool   `json:"stamped"`
}

// ParseNPWP reads a tax number, in its 15-digit or its 16-digit form.
func ParseNPWP(typed string) (string, error) { return parseNumber(typed, "error.npwp", 15, 16) }

// LongNPWP returns the 16-digit form, in which two spellings of one number are
// equal.
func LongNPWP(npwp string) string {
	if len(npwp) == 15 {
		return "0" + npwp
	}
	return npwp
}

// npwpChecksumValid reports whether the ninth digit is the Luhn digit of the
// eight before it. A person's 16-digit number is their NIK, which has none.
func npwpChecksumValid(npwp string) bool {
	long := LongNPWP(npwp)
	if len(long) != 16 || long[0] != '0' {
		return true
	}
	sum := 0
	for i, c := range long[1:10] {
		digit := int(c-'0') << (i % 2)
		sum += digit/10 + digit%10
	}
	return sum%10 == 0
}

func parseNIB(typed string) (string, error) { return parseNumber(typed, "error.nib", 13, 13) }

func parseAccountNumber(typed string) (string, error) {
	return parseNumber(typed, "error.bank_account", 5, 34)
}

// parseMCC takes the name that may follow the code.
func parseMCC(typed string) (string, error) {
	code, _, _ := strings.Cut(strings.TrimSpace(typed), " ")
	return parseNumber(code, "error.mcc", 4, 4)
}

func parseNMID(typed string) (string, error) {
	number := strings.TrimPrefix(strings.ToUpper(withoutPunctuation(typed)), "ID")
	digits, err := parseNumber(number, "error.nmid", 13, 13)
	if err != nil {
		return "", err
	}
	return "ID" + digits, nil
}

var scientific = regexp.MustCompile(`^\s*\d([.,]\d+)?[Ee]\+\d+\s*$`)

// ErrStoredAsNumber refuses an identifier that a spreadsheet may have rounded,
// or stripped of its leading zeros.
var ErrStoredAsNumber = Refuse(Invalid, "error.stored_as_number")

func parseNumber(typed, key string, minLength, maxLength int) (string, error) {
	digits := withoutPunctuation(typed)
	switch {
	case digits == "":
		return "", ErrRequired
	case scientific.MatchString(typed):
		return "", ErrStoredAsNumber
	case !isDigits(digits) || len(digits) < minLength || len(digits) > maxLength:
		return "", Refuse(Invalid, key)
	default:
		return digits, nil
	}
}
