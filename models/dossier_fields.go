package models

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Section is a part of the dossier, on its form and on its page.
type Section string

// The sections.
const (
	SectionCompany    Section = "company"
	SectionBank       Section = "bank"
	SectionAgreement  Section = "agreement"
	SectionPeople     Section = "people"
	SectionConnection Section = "connection"
	SectionKeys       Section = "keys"
	SectionTerms      Section = "terms"
	SectionDocuments  Section = "documents" // which has files, not fields
)

// Sections lists them in order.
var Sections = []Section{
	SectionCompany,
	SectionBank,
	SectionAgreement,
	SectionPeople,
	SectionConnection,
	SectionKeys,
	SectionTerms,
	SectionDocuments,
}

// Field is one item of the dossier: how it is asked, read and shown, and who may propose a new value.
type Field struct {
	Name       string
	Section    Section
	Shape      Shape
	Optional   bool
	Choices    []string
	Permission Permission

	form  func(Dossier) Form
	facts func(Dossier) Facts // nil when they are the same as the form
	read  func(*Dossier, Form, time.Time) error
}

const required, optional = false, true

// DossierFields is the whole dossier. The form, the page, the comparison and the audit log all follow this table.
// Stored dossiers do not have a new field, so one that is required holds up their next edit until it is filled in.
var DossierFields = slices.Concat(
	section(
		SectionCompany,
		editCompany,
		text(
			"company_name",
			ShapeLine,
			required,
			ParseName,
			func(d *Dossier) *string { return &d.Company.Name },
		),
		text(
			"brand",
			ShapeLine,
			optional,
			ParseName,
			func(d *Dossier) *string { return &d.Company.Brand },
		),
		text(
			"npwp",
			ShapeCode,
			required,
			ParseNPWP,
			func(d *Dossier) *string { return &d.Company.NPWP },
		),
		text(
			"nmid",
			ShapeCode,
			required,
			parseNMID,
			func(d *Dossier) *string { return &d.Company.NMID },
		),
		text(
			"nib",
			ShapeCode,
			optional,
			parseNIB,
			func(d *Dossier) *string { return &d.Company.NIB },
		),
		text(
			"siup",
			ShapeCode,
			optional,
			Line(100),
			func(d *Dossier) *string { return &d.Company.SIUP },
		),
		text(
			"company_email",
			ShapeLine,
			required,
			ParseEmail,
			func(d *Dossier) *string { return &d.Company.Email },
		),
		text(
			"company_phone",
			ShapeLine,
			required,
			ParsePhone,
			func(d *Dossier) *string { return &d.Company.Phone },
		),
		text(
			"company_address",
			ShapeParagraph,
			required,
			Paragraph(500),
			func(d *Dossier) *string { return &d.Company.Address },
		),
		text(
			"mail_address",
			ShapeParagraph,
			optional,
			Paragraph(500),
			func(d *Dossier) *string { return &d.Company.MailAddress },
		),
		text(
			"operating_address",
			ShapeParagraph,
			optional,
			Paragraph(500),
			func(d *Dossier) *string { return &d.Company.OperatingAddress },
		),
		text(
			"business",
			ShapeLine,
			optional,
			ParseName,
			func(d *Dossier) *string { return &d.Company.Business },
		),
		text(
			"mcc",
			ShapeMCC,
			optional,
			parseMCC,
			func(d *Dossier) *string { return &d.Company.MCC },
		),
		choice(
			"criteria",
			optional,
			BusinessCriteria,
			func(d *Dossier) *string { return &d.Company.Criteria },
		),
		text(
			"website",
			ShapeLine,
			optional,
			ParseURL,
			func(d *Dossier) *string { return &d.Company.Website },
		),
	),
	section(
		SectionBank,
		editCompany,
		text(
			"bank_name",
			ShapeLine,
			required,
			ParseName,
			func(d *Dossier) *string { return &d.Account.Bank },
		),
		text(
			"bank_account",
			ShapeCode,
			required,
			parseAccountNumber,
			func(d *Dossier) *string { return &d.Account.Number },
		),
		text(
			"account_holder",
			ShapeLine,
			optional,
			ParseName,
			func(d *Dossier) *string { return &d.Account.Holder },
		),
	),
	section(
		SectionAgreement,
		editCompany,
		text(
			"signatory",
			ShapeLine,
			required,
			ParseName,
			func(d *Dossier) *string { return &d.Agreement.Signatory },
		),
		text(
			"signatory_phone",
			ShapeLine,
			required,
			ParsePhone,
			func(d *Dossier) *string { return &d.Agreement.SignatoryPhone },
		),
		text(
			"agreement_signed",
			ShapeDay,
			required,
			ParseDate,
			func(d *Dossier) *string { return &d.Agreement.SignedOn },
		),
		text(
			"agreement_ends",
			ShapeDay,
			optional,
			ParseDate,
			func(d *Dossier) *string { return &d.Agreement.EndsOn },
		),
		text(
			"agreement_number",
			ShapeCode,
			required,
			Line(100),
			func(d *Dossier) *string { return &d.Agreement.Number },
		),
		value(
			"agreement_stamped",
			ShapeTick,
			required,
			ParseTick,
			YesNo,
			func(d *Dossier) *bool { return &d.Agreement.Stamped },
		),
		text(
			"commercial_terms",
			ShapeParagraph,
			optional,
			Paragraph(2000),
			func(d *Dossier) *string { return &d.Company.CommercialTerms },
		),
		text(
			"features",
			ShapeParagraph,
			optional,
			Paragraph(2000),
			func(d *Dossier) *string { return &d.Company.Features },
		),
		text(
			"merchant_name",
			ShapeLine,
			optional,
			ParseName,
			func(d *Dossier) *string { return &d.Company.MerchantName },
		),
		text(
			"merchant_email",
			ShapeLine,
			optional,
			ParseEmail,
			func(d *Dossier) *string { return &d.Company.MerchantEmail },
		),
	),
	section(SectionPeople, ManagePartner,
		Field{Name: "pics", Shape: ShapePeople, form: picsForm, facts: picsFacts, read: readPICs},
	),
	section(
		SectionConnection,
		ManagePartner,
		value(
			"services",
			ShapeTerms,
			required,
			SomeOf(Services),
			Join,
			func(d *Dossier) *[]Service { return &d.Connection.Services },
		),
	),
	section(
		SectionConnection,
		EditNetwork,
		choice("link", required, Links, func(d *Dossier) *string { return &d.Connection.Link }),
		value(
			"existing_link",
			ShapeTick,
			required,
			ParseTick,
			YesNo,
			func(d *Dossier) *bool { return &d.Connection.ExistingLink },
		),
		text(
			"switcher",
			ShapeLine,
			optional,
			ParseName,
			func(d *Dossier) *string { return &d.Connection.Switcher },
		),
		value(
			"whitelist",
			ShapeCodeLines,
			required,
			ParseWhitelist,
			Whitelist.String,
			func(d *Dossier) *Whitelist { return &d.Connection.Whitelist },
		),
		value(
			"client_certificates",
			ShapeCodeLines,
			optional,
			ParseCertificates,
			Certificates.String,
			func(d *Dossier) *Certificates { return &d.Connection.Certificates },
		),
		text(
			"callback_url",
			ShapeCode,
			optional,
			ParseURL,
			func(d *Dossier) *string { return &d.Connection.CallbackURL },
		),
		choice(
			"callback_format",
			optional,
			CallbackFormats,
			func(d *Dossier) *CallbackFormat { return &d.Connection.CallbackFormat },
		),
		value(
			"redirect_urls",
			ShapeCodeLines,
			optional,
			ParseRedirectURLs,
			lines,
			func(d *Dossier) *[]string { return &d.Connection.RedirectURLs },
		),
	),
	section(
		SectionConnection,
		ManagePartner,
		text(
			"default_wallet",
			ShapeCode,
			optional,
			ParseWalletCode,
			func(d *Dossier) *string { return &d.Connection.DefaultWallet },
		),
		value(
			"asymmetric",
			ShapeTick,
			required,
			ParseTick,
			YesNo,
			func(d *Dossier) *bool { return &d.Connection.Asymmetric },
		),
		value(
			"refuse_repeats",
			ShapeTick,
			required,
			ParseTick,
			YesNo,
			func(d *Dossier) *bool { return &d.Connection.RefuseRepeats },
		),
		value(
			"encrypt_fields",
			ShapeTick,
			required,
			ParseTick,
			YesNo,
			func(d *Dossier) *bool { return &d.Connection.EncryptFields },
		),
	),
	section(
		SectionKeys,
		EditKeys,
		key(
			"public_key",
			required,
			func(typed string, _ time.Time) (Key, error) { return ParsePublicKey(typed) },
			func(d *Dossier) *Key { return &d.PublicKey },
		),
		choice("delivery", required, Deliveries, func(d *Dossier) *Delivery { return &d.Delivery }),
		key("pgp_key", optional, parsePGPKey, func(d *Dossier) *Key { return &d.PGPKey }),
	),
	section(
		SectionTerms,
		ManagePartner,
		text(
			"plan",
			ShapeLine,
			optional,
			ParseName,
			func(d *Dossier) *string { return &d.Terms.Plan },
		),
		flatFee(),
		value(
			"fee_rate",
			ShapeRate,
			optional,
			ParseRate,
			blankIfZero(Rate.String),
			func(d *Dossier) *Rate { return &d.Terms.FeeRate },
		),
		limit("min_amount", required, func(d *Dossier) *Money { return &d.Terms.MinAmount }),
		limit("max_amount", required, func(d *Dossier) *Money { return &d.Terms.MaxAmount }),
		limit("daily_limit", optional, func(d *Dossier) *Money { return &d.Terms.DailyLimit }),
		limit("monthly_limit", optional, func(d *Dossier) *Money { return &d.Terms.MonthlyLimit }),
		value(
			"hours",
			ShapeLine,
			optional,
			ParseHours,
			Hours.String,
			func(d *Dossier) *Hours { return &d.Terms.Hours },
		),
		value(
			"rate_limit",
			ShapeLine,
			optional,
			Count(1_000_000),
			blankIfZero(strconv.Itoa),
			func(d *Dossier) *int { return &d.Terms.RateLimit },
		),
	),
)

// Facts returns what the field says in d.
func (f Field) Facts(d Dossier) Facts {
	if f.facts != nil {
		return f.facts(d)
	}
	return Facts(f.form(d))
}

// FieldsIn returns the fields of one section.
func FieldsIn(section Section) []Field {
	return slices.DeleteFunc(
		slices.Clone(DossierFields),
		func(field Field) bool { return field.Section != section },
	)
}

// FieldOf returns the field that an input belongs to.
func FieldOf(input string) (Field, bool) {
	if _, _, isPIC := ParsePICInput(input); isPIC {
		input = "pics"
	}
	if at := slices.IndexFunc(
		DossierFields,
		func(f Field) bool { return f.Name == input },
	); at >= 0 {
		return DossierFields[at], true
	}
	return Field{}, false
}

// Inputs names what a form has for the field: one input, or four for each person.
func (f Field) Inputs() (names []string) {
	if f.Shape != ShapePeople {
		return []string{f.Name}
	}
	for row := range MaxPICs {
		for _, part := range PICParts {
			names = append(names, PICInput(row, part))
		}
	}
	return names
}

// In returns the field's part of a form, blanks included.
func (f Field) In(form Form) Form {
	part := Form{}
	for _, name := range f.Inputs() {
		part[name] = form[name]
	}
	return part
}

// Digest stands for the value that a form gives the field, however that is spelled.
func (f Field) Digest(form Form) string {
	var read Dossier
	if f.Shape != ShapeKey &&
		f.read(
			&read,
			f.In(form),
			time.Time{},
		) == nil { // a key is slow to read, and nobody respells one
		form = f.form(read)
	}
	sum := sha256.New()
	for _, input := range f.Inputs() {
		sum.Write([]byte(strings.Join(strings.Fields(form[input]), " ") + "\n"))
	}
	return hex.EncodeToString(sum.Sum(nil)[:12])
}

// Same reports whether two forms give the field one value.
func (f Field) Same(a, b Form) bool { return f.Digest(a) == f.Digest(b) }

// Seen names the hidden input in which a page sends back the Digest of what it first showed in the field.
func (f Field) Seen() string { return "seen_" + f.Name }

// alteredIn reports whether form gives the field another value than d has.
func (f Field) alteredIn(form Form, d Dossier) bool {
	for name, current := range f.form(d) {
		if typed, sent := form[name]; sent && !sameText(typed, current) {
			return true
		}
	}
	return false
}

func section(section Section, permission Permission, fields ...Field) []Field {
	for i := range fields {
		fields[i].Section, fields[i].Permission = section, permission
	}
	return fields
}

// value describes a field that is one input on the form and one value in the dossier.
func value[T any](
	name string,
	shape Shape,
	optional bool,
	parse Parser[T],
	write func(T) string,
	at func(*Dossier) *T,
) Field {
	if optional {
		parse = Optional(parse)
	}
	return Field{
		Name: name, Shape: shape, Optional: optional,
		form: func(d Dossier) Form { return Form{name: write(*at(&d))} },
		read: func(d *Dossier, form Form, _ time.Time) (err error) {
			*at(d), err = parse(form[name])
			return err
		},
	}
}

func text(
	name string,
	shape Shape,
	optional bool,
	parse Parser[string],
	at func(*Dossier) *string,
) Field {
	return value(name, shape, optional, parse, func(text string) string { return text }, at)
}

func choice[T ~string](name string, optional bool, choices []T, at func(*Dossier) *T) Field {
	field := value(
		name,
		ShapeTerms,
		optional,
		OneOf(choices),
		func(chosen T) string { return string(chosen) },
		at,
	)
	field.Choices = Strings(choices)
	return field
}

// flatFee must be typed, even if it is nothing, unless there is a percentage.
func flatFee() Field {
	field := value(
		"fee",
		ShapeMoney,
		required,
		ParseMoney,
		Money.String,
		func(d *Dossier) *Money { return &d.Terms.Fee },
	)
	read := field.read
	field.read = func(d *Dossier, form Form, now time.Time) error {
		if rate, _ := ParseRate(
			form["fee_rate"],
		); rate > 0 &&
			strings.TrimSpace(form["fee"]) == "" {
			form = Form{"fee": "0"}
		}
		return read(d, form, now)
	}
	return field
}

func limit(name string, optional bool, at func(*Dossier) *Money) Field {
	return value(name, ShapeMoney, optional, ParsePositiveMoney, blankIfZero(Money.String), at)
}

func key(
	name string,
	optional bool,
	parse func(string, time.Time) (Key, error),
	at func(*Dossier) *Key,
) Field {
	return Field{
		Name: name, Shape: ShapeKey, Optional: optional,
		form:  func(d Dossier) Form { return Form{name: at(&d).Text} },
		facts: func(d Dossier) Facts { return Facts{name: at(&d).String()} },
		read: func(d *Dossier, form Form, now time.Time) (err error) {
			// A key that has expired since it was approved must not hold up an edit of something else.
			if current := at(d).Text; optional && strings.TrimSpace(form[name]) == "" {
				*at(d) = Key{}
			} else if current == "" || !sameText(form[name], current) {
				*at(d), err = parse(form[name], now)
			}
			return err
		},
	}
}

func lines(entries []string) string { return strings.Join(entries, "\n") }

func blankIfZero[T comparable](write func(T) string) func(T) string {
	return func(value T) string {
		var zero T
		if value == zero {
			return ""
		}
		return write(value)
	}
}
