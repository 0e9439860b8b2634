package models

import (
	"slices"
	"strconv"
	"time"
)

// Section is a part of the dossier, on its form and on its page.
type Section string

// The sections.
const (
	SectionCompany    Section = "company"
	SectionPeople     Section = "people"
	SectionConnection Section = "connection"
	SectionKeys       Section = "keys"
	SectionTerms      Section = "terms"
)

// Sections lists them in order.
var Sections = []Section{SectionCompany, SectionPeople, SectionConnection, SectionKeys, SectionTerms}

// Field is one item of the dossier: how it is asked, read and shown, and who may propose a new value.
type Field struct {
	Name       string
	Section    Section
	Shape      Shape
	Optional   bool
	Permission Permission

	form  func(Dossier) Form
	facts func(Dossier) Facts // nil when they are the same as the form
	read  func(*Dossier, Form, time.Time) error
}

const required, optional = false, true

// DossierFields is the whole dossier. The form, the page, the comparison and the audit log all follow this table.
var DossierFields = slices.Concat(
	section(SectionCompany, editCompany,
		text("company_name", ShapeLine, required, ParseName, func(d *Dossier) *string { return &d.Company.Name }),
		text("brand", ShapeLine, optional, ParseName, func(d *Dossier) *string { return &d.Company.Brand }),
		text("npwp", ShapeCode, required, ParseNPWP, func(d *Dossier) *string { return &d.Company.NPWP }),
		text("nib", ShapeCode, optional, parseNIB, func(d *Dossier) *string { return &d.Company.NIB }),
		text("company_email", ShapeLine, required, ParseEmail, func(d *Dossier) *string { return &d.Company.Email }),
		text("company_phone", ShapeLine, required, ParsePhone, func(d *Dossier) *string { return &d.Company.Phone }),
		text("company_address", ShapeParagraph, required, Paragraph(500), func(d *Dossier) *string { return &d.Company.Address }),
		text("website", ShapeLine, optional, ParseURL, func(d *Dossier) *string { return &d.Company.Website }),
	),
	section(SectionPeople, ManagePartner,
		Field{Name: "pics", Shape: ShapePeople, form: picsForm, facts: picsFacts, read: readPICs},
	),
	section(SectionConnection, ManagePartner,
		value("services", ShapeTerms, required, SomeOf(Services), Join, func(d *Dossier) *[]Service { return &d.Connection.Services }),
	),
	section(SectionConnection, editNetwork,
		value("whitelist", ShapeCodeLines, required, ParseWhitelist, Whitelist.String, func(d *Dossier) *Whitelist { return &d.Connection.Whitelist }),
		text("callback_url", ShapeCode, optional, ParseURL, func(d *Dossier) *string { return &d.Connection.CallbackURL }),
	),
	section(SectionConnection, ManagePartner,
		value("asymmetric", ShapeTick, required, ParseTick, YesNo, func(d *Dossier) *bool { return &d.Connection.Asymmetric }),
		value("refuse_repeats", ShapeTick, required, ParseTick, YesNo, func(d *Dossier) *bool { return &d.Connection.RefuseRepeats }),
	),
	section(SectionKeys, EditKeys,
		key("public_key", func(typed string, _ time.Time) (Key, error) { return ParsePublicKey(typed) }, func(d *Dossier) *Key { return &d.PublicKey }),
		key("pgp_key", parsePGPKey, func(d *Dossier) *Key { return &d.PGPKey }),
	),
	section(SectionTerms, ManagePartner,
		value("fee", ShapeMoney, required, ParseMoney, Money.String, func(d *Dossier) *Money { return &d.Terms.Fee }),
		limit("min_amount", required, func(d *Dossier) *Money { return &d.Terms.MinAmount }),
		limit("max_amount", required, func(d *Dossier) *Money { return &d.Terms.MaxAmount }),
		limit("daily_limit", optional, func(d *Dossier) *Money { return &d.Terms.DailyLimit }),
		limit("monthly_limit", optional, func(d *Dossier) *Money { return &d.Terms.MonthlyLimit }),
		value("hours", ShapeLine, optional, ParseHours, Hours.String, func(d *Dossier) *Hours { return &d.Terms.Hours }),
		value("rate_limit", ShapeLine, optional, Count(1_000_000), blankIfZero(strconv.Itoa), func(d *Dossier) *int { return &d.Terms.RateLimit }),
	),
)

// Facts returns what the field says in d.
func (f Field) Facts(d Dossier) Facts {
	if f.facts != nil {
		return f.facts(d)
	}
	return Facts(f.form(d))
}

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
func value[T any](name string, shape Shape, optional bool, parse Parser[T], write func(T) string, at func(*Dossier) *T) Field {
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

func text(name string, shape Shape, optional bool, parse Parser[string], at func(*Dossier) *string) Field {
	return value(name, shape, optional, parse, func(text string) string { return text }, at)
}

func limit(name string, optional bool, at func(*Dossier) *Money) Field {
	return value(name, ShapeMoney, optional, ParsePositiveMoney, blankIfZero(Money.String), at)
}

func key(name string, parse func(string, time.Time) (Key, error), at func(*Dossier) *Key) Field {
	return Field{
		Name: name, Shape: ShapeKey,
		form:  func(d Dossier) Form { return Form{name: at(&d).Text} },
		facts: func(d Dossier) Facts { return Facts{name: at(&d).String()} },
		read: func(d *Dossier, form Form, now time.Time) (err error) {
			// A key that has expired since it was approved must not hold up an edit of something else.
			if current := at(d).Text; current == "" || !sameText(form[name], current) {
				*at(d), err = parse(form[name], now)
			}
			return err
		},
	}
}

func blankIfZero[T comparable](write func(T) string) func(T) string {
	return func(value T) string {
		var zero T
		if value == zero {
			return ""
		}
		return write(value)
	}
}
