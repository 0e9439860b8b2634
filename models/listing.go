package models

import (
	"net/netip"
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

// Parse reads a value of the kind, and spells its key so that every way of typing it meets.
func (k ListingKind) Parse(typed string) (Listing, error) {
	text, err := Line(400)(typed)
	l := Listing{Kind: k, Value: text, Key: text}
	switch {
	case err != nil || k == ListedDevice:
	case k != ListedName && roundedNumber.MatchString(text):
		err = Refuse(Invalid, "error.rounded_number")
	case k == ListedNumber:
		if l.Key, err = ParseCustomerNumber(
			text,
		); strings.HasPrefix(l.Key, "8") &&
			text[0] != '+' { // a spreadsheet has dropped its zero
			l.Key = "62" + l.Key
		}
		l.Value = l.Key
	case k == ListedAddress:
		prefix, refusal := parseRange(text)
		if l.Key, l.Value = prefix.String(), (Whitelist{prefix}).String(); refusal != nil {
			err = Refuse(Invalid, "error.listed_address")
		}
	case k == ListedName:
		words := strings.FieldsFunc(
			strings.ToLower(strings.ReplaceAll(text, "P.T.", "PT ")),
			func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) },
		)
		l.Key = strings.Join(
			slices.DeleteFunc(
				words,
				func(word string) bool { return slices.Contains(legalForms, word) },
			),
			" ",
		)
	default: // with its zeros gone, a 15-digit NPWP is its 16-digit form too
		if l.Key = strings.TrimLeft(
			withoutPunctuation(text),
			"0",
		); !isDigits(l.Key) || len(l.Key) < 4 ||
			k == ListedNPWP && len(l.Key) < 13 {
			err = Refuse(Invalid, "error.listed_digits")
		}
	}
	if err == nil && l.Key == "" {
		err = ErrRequired
	}
	return l, err
}

// Range returns an address entry's, and for any other an invalid one.
func (l Listing) Range() (prefix netip.Prefix) {
	if l.Kind == ListedAddress {
		prefix, _ = netip.ParsePrefix(l.Key)
	}
	return prefix
}

// Suspects gathers values to look up. One that is blank or cannot be read can be on no list.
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
	s := Suspects{}.Add(ListedNPWP, d.Company.NPWP).Add(ListedAccount, d.Account.Number).
		Add(ListedName, d.Company.Name, d.Company.Brand, d.Company.MerchantName, d.Account.Holder, d.Agreement.Signatory).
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

// Suspects returns all of an order that the blacklist rule looks up.
func (o Order) Suspects() Suspects {
	return Suspects{
		{Kind: ListedNumber, Key: o.Customer},
	}.Add(ListedDevice, o.Details.DeviceID).
		Add(ListedAddress, o.Details.CustomerAddress)
}

// ListImport is what came of importing a file.
type ListImport struct {
	Entries, Unreadable int64
	Lapsed              int64    // of the entries, those whose last day has passed
	Problems            []*Error // of the first that could not be read; each has its Row and Value
	Skipped             []SkippedSheet
}

// SkippedSheet is a workbook's sheet that was not read, since no heading says what it holds.
type SkippedSheet struct {
	Number    int // from 1
	FirstCell string
}
