package models

import (
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
)

// ListingKind is what an entry of the watch list names.
type ListingKind string

// The kinds.
const (
	ListedNumber  ListingKind = "number"
	ListedDevice  ListingKind = "device"
	ListedAddress ListingKind = "address"
	ListedNPWP    ListingKind = "npwp"
	ListedAccount ListingKind = "bank_account"
	ListedName    ListingKind = "name"
)

// ListingKinds lists them all.
var ListingKinds = []ListingKind{
	ListedNumber,
	ListedDevice,
	ListedAddress,
	ListedNPWP,
	ListedAccount,
	ListedName,
}

// Key names the message that says what kind it is.
func (k ListingKind) Key() string { return "listing." + string(k) }

// Listing is an entry of the watch list, or a value to look up in it.
type Listing struct {
	ID        int64
	Kind      ListingKind
	Key       string // the value as it is compared
	Value     string
	Source    string
	ExpiresOn string // its last day, if it has one
	CreatedAt time.Time
}

// Object names the entry in the audit log.
func (l Listing) Object() Object {
	return Object{Kind: ObjectListing, ID: formatID(l.ID), Name: l.Source}
}

// Facts returns the entry as it is shown and audited.
func (l Listing) Facts() Facts {
	return Facts{
		"listing_kind":   l.Kind.Key(),
		"listed_value":   l.Value,
		"listing_source": l.Source,
		"expires_on":     l.ExpiresOn,
	}
}

// Hit says that something is on the list.
func (l Listing) Hit() *Error {
	return Refuse(Forbidden, "why.blacklist").With("Value", l.Value).With("Source", l.Source)
}

var (
	roundedNumber = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+?\d+$`)
	legalForms    = []string{"pt", "cv", "tbk", "persero", "ud"}
)

// Parse reads a value of the kind. Every way of typing one value gives the same Key.
func (k ListingKind) Parse(typed string) (Listing, error) {
	text, err := Line(400)(typed)
	if err != nil {
		return Listing{}, err
	}
	isText := k == ListedDevice || k == ListedName
	if !isText && roundedNumber.MatchString(text) {
		return Listing{}, Refuse(Invalid, "error.rounded_number")
	}
	entry := Listing{Kind: k, Value: text}
	switch k {
	case ListedDevice:
		entry.Key = text
	case ListedName:
		entry.Key = listedNameKey(text)
	case ListedNumber:
		entry.Key, err = ParseTypedNumber(text)
		entry.Value = entry.Key
	case ListedAddress:
		prefix, refusal := parseRange(text)
		if refusal != nil {
			return Listing{}, Refuse(Invalid, "error.listed_address")
		}
		entry.Key = prefix.String()
		entry.Value = Whitelist{prefix}.String()
	default:
		entry.Key, err = listedDigitsKey(k, text)
	}
	if err != nil {
		return Listing{}, err
	}
	if entry.Key == "" {
		return Listing{}, ErrRequired
	}
	return entry, nil
}

// listedNameKey drops a name's capitals, punctuation and legal form.
func listedNameKey(name string) string {
	name = strings.ToLower(strings.ReplaceAll(name, "P.T.", "PT "))
	words := strings.FieldsFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
	words = slices.DeleteFunc(words, func(word string) bool {
		return slices.Contains(legalForms, word)
	})
	return strings.Join(words, " ")
}

// listedDigitsKey reads an NPWP or a bank account. It drops the leading zeros, so
// that a 15-digit NPWP matches its 16-digit form.
func listedDigitsKey(kind ListingKind, text string) (string, error) {
	minDigits := 4
	if kind == ListedNPWP {
		minDigits = 13
	}
	digits := strings.TrimLeft(withoutPunctuation(text), "0")
	if !isDigits(digits) || len(digits) < minDigits {
		return "", Refuse(Invalid, "error.listed_digits")
	}
	return digits, nil
}

// Suspects gathers values to look up. A value that is blank or cannot be read can be
// on no list, and is left out.
type Suspects []Listing

// Add adds values of one kind.
func (s Suspects) Add(kind ListingKind, values ...string) Suspects {
	for _, value := range values {
		if value == "" {
			continue
		}
		if suspect, err := kind.Parse(value); err == nil {
			s = append(s, suspect)
		}
	}
	return s
}

// Suspects returns all in a dossier that a list can name.
func (d Dossier) Suspects() Suspects {
	s := Suspects{}.
		Add(ListedNPWP, d.Company.NPWP).
		Add(ListedAccount, d.Account.Number).
		Add(ListedName, d.Company.Name, d.Company.Brand, d.Company.MerchantName).
		Add(ListedName, d.Account.Holder, d.Agreement.Signatory).
		Add(ListedNumber, d.Company.Phone, d.Agreement.SignatoryPhone).
		Add(ListedAddress, strings.Fields(d.Connection.Whitelist.String())...)
	for _, pic := range d.PICs {
		s = s.Add(ListedName, pic.Name).Add(ListedNumber, pic.Phone)
	}
	return s
}

// Suspects returns all of a wallet that a list can name.
func (w Wallet) Suspects() Suspects {
	return Suspects{}.Add(ListedNumber, w.Number).Add(ListedName, w.Name)
}

// ListImport is what came of importing a file.
type ListImport struct {
	Entries, Unreadable int64
	Lapsed              int64    // of the entries, those whose last day has passed
	Problems            []*Error // of the first that could not be read; each has its Row and Value
	Skipped             []SkippedSheet
	Footers             []int // the first rows that were left out as totals, notes or signatures
}

// SkippedSheet is a workbook's sheet that was not read, since no heading says what it holds.
type SkippedSheet struct {
	Number    int // from 1
	FirstCell string
}
