package ui

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/a-h/templ"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
)

// Form is what a form holds, and what was wrong with it when it was last sent.
type Form struct {
	Values models.Form
	Err    error
	Shared bool // the partner reads all of it, which SharedNote says once for every field
}

// Filled reports whether any filter has a value.
func (f Form) Filled() bool {
	for name, value := range f.Values {
		if name != "page" && value != "" {
			return true
		}
	}
	return false
}

func (f Form) problems(name string) []*models.Error {
	elsewhere := func(refusal *models.Error) bool { return refusal.Field != name }
	return slices.DeleteFunc(models.Refusals(f.Err), elsewhere)
}

func (f Form) ticked(name, value string) bool {
	return slices.Contains(strings.Split(f.Values[name], ","), value)
}

// amount returns a money field's value as people write it, or as it was typed
// if that is not how Gerbang stores it.
func (f Form) amount(ctx context.Context, name string) string {
	if amount, ok := models.ParseDecimal(f.Values[name]); ok {
		return locale.Amount(ctx, amount)
	}
	return f.Values[name]
}

// Field is one input. Its label is the message field.NAME.
type Field struct {
	Name         string
	Shape        models.Shape
	Type         string // of an input element, if not text
	Autocomplete string
	Hint         string // a message's key
	Optional     bool
	Rows         int // of a field for lines of code, if not the usual few

	// Filter marks a field that is neither required nor marked as optional, such
	// as one that narrows a list.
	Filter bool

	// Readers says who reads free text. By default, a paragraph is for staff only.
	Readers models.Readers
}

// readers returns who will read what is typed into the field, or "" if it takes
// no free text.
func (field Field) readers(form Form) models.Readers {
	switch {
	case field.Readers != "":
		return field.Readers
	case form.Shared:
		return models.StaffAndPartner
	case field.Shape == models.ShapeParagraph:
		return models.StaffOnly
	}
	return ""
}

// readersNote names the element that says who will read the field.
func (field Field) readersNote(form Form) string {
	if field.Readers == "" && form.Shared {
		return sharedNote
	}
	return field.Name + "-readers"
}

const sharedNote = "shared-note"

// inputType picks the browser's calendar for a day, unless that would drop what
// the field holds.
func (field Field) inputType(form Form) string {
	typed := form.Values[field.Name]
	day, _ := models.ParseDate(typed)
	if field.Shape == models.ShapeDay && day == typed {
		return "date"
	}
	return cmp.Or(field.Type, "text")
}

// attributes ties a control to its label, hint and problems.
func (field Field) attributes(form Form) templ.Attributes {
	attributes := templ.Attributes{"id": field.Name, "name": field.Name}
	var describedBy []string
	if field.Hint != "" {
		describedBy = append(describedBy, field.Name+"-hint")
	}
	if readers := field.readers(form); readers != "" {
		attributes["data-readers"] = string(readers)
		describedBy = append(describedBy, field.readersNote(form))
	}
	if len(form.problems(field.Name)) > 0 {
		attributes["aria-invalid"] = "true"
		describedBy = append(describedBy, field.Name+"-problem")
	}
	if len(describedBy) > 0 {
		attributes["aria-describedby"] = strings.Join(describedBy, " ")
	}
	if field.Shape == models.ShapeMCC {
		attributes["list"] = field.Name + "-list"
	}
	if !field.Optional && !field.Filter {
		attributes["aria-required"] = "true"
	}
	return attributes
}

// Choice is one option. Its label and hint are already translated.
type Choice struct{ Value, Label, Hint string }

// Choices offers terms. One with a message about.TERM has that as its hint.
func Choices[V ~string](ctx context.Context, values []V) []Choice {
	choices := make([]Choice, len(values))
	for i, value := range values {
		choices[i] = Choice{Value: string(value), Label: locale.Term(ctx, value)}
		if about := "about." + string(value); locale.Has(about) {
			choices[i].Hint = t(ctx, about)
		}
	}
	return choices
}

// Label returns what a field or a fact is called.
func Label(ctx context.Context, name string) string {
	if _, part, isPIC := models.ParsePICInput(name); isPIC {
		name = part
	}
	if part, isLimit := models.ParseLimitInput(name); isLimit {
		name = string(part)
	}
	if slices.Contains(models.PICRoles, models.PICRole(name)) {
		return locale.Term(ctx, name)
	}
	return t(ctx, "field."+name)
}

// FullLabel also says whose field it is, for a list of problems.
func FullLabel(ctx context.Context, name string) string {
	if row, _, isPIC := models.ParsePICInput(name); isPIC {
		return t(ctx, "text.person", "Number", strconv.Itoa(row+1)) + ", " + Label(ctx, name)
	}
	return Label(ctx, name)
}

// Describe words a problem away from its field.
func Describe(ctx context.Context, problem *models.Error) string {
	if problem.Field == "" {
		return locale.Error(ctx, problem)
	}
	label := FullLabel(ctx, problem.Field)
	if row := problem.Args["LimitRow"]; row != "" {
		label += ", " + t(ctx, "text.limit_number", "Number", row)
	}
	return label + ": " + locale.Error(ctx, problem)
}

func attributesOf(pairs []templ.KeyValue[string, string]) templ.Attributes {
	attributes := templ.Attributes{}
	for _, pair := range pairs {
		attributes[pair.Key] = pair.Value
	}
	return attributes
}
