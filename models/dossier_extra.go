package models

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"
)

// A dossier's extra fields are the answers to the provider's own questions, and the
// reasons why items do not apply. They are in no table: each is known from its name.

const waiverPrefix = "na_"

// WaiverOf names the field that says why an item does not apply.
func WaiverOf(item string) string { return waiverPrefix + item }

// WaivedBy is the way back from WaiverOf.
func WaivedBy(name string) (item string, isWaiver bool) {
	item, isWaiver = strings.CutPrefix(name, waiverPrefix)
	return item, isWaiver && (slices.Contains(waivable, item) || kindOfQuestion(item) != "")
}

// waivable is those of the standard's items that an honest company can lack. Nothing
// stands in for the agreement, or for the paper form that an officer typed from.
var waivable = []string{
	"nmid", "doc_deed", "doc_licences", "doc_appointment", "doc_npwp", "doc_siup", "doc_nib",
	"doc_domicile", "doc_tdp", "doc_pkp", "doc_bank_statement", "doc_debit_mandate",
	"doc_owner_id", "doc_management_id", "doc_aspi_test", "doc_signatory_id", "doc_underlying",
}

// extraField returns the extra field with that name, if it is the name of one.
func extraField(name string) (Field, bool) {
	field := Field{Name: name, Section: SectionOwn, Optional: true, Permission: editCompany}
	var parse Parser[string]
	switch kindOfQuestion(name) {
	case TextQuestion:
		field.Shape = ShapeParagraph
		parse = Paragraph(1000)
	case ChoiceQuestion:
		parse = ParseName
	case DayQuestion:
		field.Shape = ShapeDay
		parse = ParseDate
	case NumberQuestion:
		field.Shape = ShapeNumber
		parse = parseNumberAnswer
	case YesNoQuestion:
		field.Shape = ShapeTerms
		field.Choices = []string{"yes", "no"}
		parse = OneOf(field.Choices)
	default:
		if _, isWaiver := WaivedBy(name); !isWaiver {
			return Field{}, false
		}
		field.Section = SectionWaivers
		parse = parseWaiver
	}
	field.form = func(d Dossier) Form { return Form{name: d.Extra[name]} }
	field.copy = func(to *Dossier, from Dossier) { to.setExtra(name, from.Extra[name]) }
	field.read = func(d *Dossier, form Form, _ time.Time) error {
		value, err := Optional(parse)(form[name])
		d.setExtra(name, value)
		return err
	}
	return field, true
}

// parseWaiver refuses a mark that gives no reason, such as a dash or "n/a".
func parseWaiver(typed string) (string, error) {
	reason, err := Line(300)(typed)
	if err != nil {
		return "", err
	}
	if !hasWord.MatchString(reason) || MeansNoLimit(reason) {
		return "", Refuse(Invalid, "error.waiver_reason")
	}
	return reason, nil
}

var (
	hasWord    = regexp.MustCompile(`\pL{3}`)
	oneDecimal = regexp.MustCompile(`[.,]\d$`)
)

// parseNumberAnswer reads separators as in an amount, and keeps two decimals. One decimal
// is in doubt only in an amount, where 1.5 may be thousands that have lost their zeros.
func parseNumberAnswer(typed string) (string, error) {
	text := Sought(typed)
	if oneDecimal.MatchString(text) {
		text += "0"
	}
	amount, err := ParseMoney(text)
	if err != nil {
		return "", Refuse(Invalid, "error.number_answer")
	}
	return strings.TrimSuffix(amount.String(), ".00"), nil
}

// setExtra copies the map, which other versions share. A blank value is not kept.
func (d *Dossier) setExtra(name, value string) {
	extra := Form{}
	maps.Copy(extra, d.Extra)
	extra[name] = value
	maps.DeleteFunc(extra, func(_, value string) bool { return value == "" })
	d.Extra = nil
	if len(extra) > 0 {
		d.Extra = extra
	}
}

// IsExtra reports whether the field is an answer to the provider's own question, or a waiver.
func (f Field) IsExtra() bool { return f.Section == SectionOwn || f.Section == SectionWaivers }

// FieldsWith returns the extra fields that any of forms has, and then DossierFields.
func FieldsWith(forms ...Form) []Field {
	var fields []Field
	for _, form := range forms {
		for name := range form {
			if field, isExtra := extraField(name); isExtra {
				fields = append(fields, field)
			}
		}
	}
	slices.SortFunc(fields, func(a, b Field) int { return strings.Compare(a.Name, b.Name) })
	fields = slices.CompactFunc(fields, func(a, b Field) bool { return a.Name == b.Name })
	return append(fields, DossierFields...)
}

// Waived returns the items that the dossier marks as not applicable.
func (d Dossier) Waived() []string {
	var items []string
	for _, name := range slices.Sorted(maps.Keys(d.Extra)) {
		if item, isWaiver := WaivedBy(name); isWaiver {
			items = append(items, item)
		}
	}
	return items
}

// CheckWaivers refuses to have a file of an item that does not apply. It holds up only
// those who may clear the mark.
func (d Dossier) CheckWaivers(may func(Field) bool) error {
	var problems Problems
	for _, item := range d.Waived() {
		if waiver, _ := extraField(WaiverOf(item)); may(waiver) && d.hasFileOf(item) {
			problems.Add(waiver.Name, Refuse(Invalid, "error.waived_and_filed"))
		}
	}
	return problems.Err()
}

func (d Dossier) hasFileOf(item string) bool {
	return slices.ContainsFunc(d.Documents, func(file DocumentRef) bool { return file.Item == item })
}

func isWaived(form Form, item string) bool { return strings.TrimSpace(form[WaiverOf(item)]) != "" }
