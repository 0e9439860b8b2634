package models

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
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
	SectionOwn        Section = "own"       // the provider's own questions
	SectionWaivers    Section = "waivers"   // why items do not apply
	SectionDocuments  Section = "documents" // which has files, not fields
)

// Sections lists the sections in order.
var Sections = []Section{
	SectionCompany,
	SectionBank,
	SectionAgreement,
	SectionPeople,
	SectionConnection,
	SectionKeys,
	SectionTerms,
	SectionOwn,
	SectionWaivers,
	SectionDocuments,
}

// Field is one item of the dossier: how it is asked, read and shown, and who
// may propose a new value.
type Field struct {
	Name       string
	Section    Section
	Shape      Shape
	Optional   bool
	Choices    []string
	Permission Permission

	use       use
	clearable bool

	form  func(Dossier) Form
	facts func(Dossier) Facts // nil when they are the same as the form
	read  func(*Dossier, Form, time.Time) error
	copy  func(to *Dossier, from Dossier)
}

// DossierFields is the dossier, but for its extra fields. The form, the page, the comparison and
// the audit log all follow this table. Stored dossiers do not have a new field,
// so one that is required holds up their next edit until it is filled in.
var DossierFields = slices.Concat(
	companyFields,
	bankFields,
	agreementFields,
	peopleFields,
	connectionFields,
	keyFields,
	termsFields,
)

// Facts returns what the field says in d.
func (f Field) Facts(d Dossier) Facts {
	if f.facts != nil {
		return f.facts(d)
	}
	return Facts(f.form(d))
}

// FieldsIn returns the fields of one section, with the extra ones that forms have.
func FieldsIn(section Section, forms ...Form) []Field {
	return slices.DeleteFunc(FieldsWith(forms...), func(field Field) bool {
		return field.Section != section
	})
}

// FieldOf returns the field that an input belongs to.
func FieldOf(input string) (Field, bool) {
	if _, _, isPIC := ParsePICInput(input); isPIC {
		input = "pics"
	}
	for _, field := range DossierFields {
		if field.Name == input {
			return field, true
		}
	}
	return extraField(input)
}

// Inputs names what a form has for the field: one input, or four for each person.
func (f Field) Inputs() []string {
	if f.Shape != ShapePeople {
		return []string{f.Name}
	}
	var names []string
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
	form = f.normalised(form)
	sum := sha256.New()
	for _, input := range f.Inputs() {
		sum.Write([]byte(strings.Join(strings.Fields(form[input]), " ") + "\n"))
	}
	return hex.EncodeToString(sum.Sum(nil)[:12])
}

// normalised returns the field's value in its one spelling, or form itself if
// the value cannot be read.
func (f Field) normalised(form Form) Form {
	if f.Shape == ShapeKey { // a key is slow to read, and nobody respells one
		return form
	}
	var read Dossier
	if err := f.read(&read, f.In(form), time.Time{}); err != nil {
		return form
	}
	return f.form(read)
}

// Same reports whether two forms give the field one value.
func (f Field) Same(a, b Form) bool { return f.Digest(a) == f.Digest(b) }

// Seen names the hidden input in which a page sends back the Digest of what it
// first showed in the field.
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
