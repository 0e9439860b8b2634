package models

import (
	"errors"
	"maps"
	"slices"
)

// use says what a dossier field is for. A provider that has no such use is not asked
// the field, and its dossiers keep whatever value they have.
type use int

const (
	anyService use = iota
	builtInTopups
	anyTopups // built in or forwarded
	forwardedMoney
	anyForwarded
)

func (u use) in(c *Catalogue) bool {
	switch u {
	case builtInTopups:
		return c.BooksTopups()
	case anyTopups:
		return c.DestinationOf(ServiceTopup) != Off
	case forwardedMoney:
		return slices.ContainsFunc(c.Services, OfferedService.ForwardsMoney)
	case anyForwarded:
		return c.Forwards()
	default:
		return true
	}
}

// only marks a field that has just one use.
func (f Field) only(use use) Field {
	f.use = use
	return f
}

// untilCleared has a field asked beyond its use for as long as it has a value, since
// someone may need to take that value away.
func (f Field) untilCleared() Field {
	f.clearable = true
	return f
}

// Asks reports whether the provider's forms have the field. Held is what the dossier,
// draft or plan on the form has already.
func (c *Catalogue) Asks(field Field, held ...Form) bool {
	if field.IsExtra() {
		return c.asksExtra(field)
	}
	return field.use.in(c) || field.clearable && slices.ContainsFunc(held, field.HasValueIn)
}

// FieldsAsked returns the fields that the provider's forms have. Held is as for Asks.
func (c *Catalogue) FieldsAsked(held ...Form) []Field {
	return slices.DeleteFunc(c.Fields(), func(field Field) bool { return !c.Asks(field, held...) })
}

// FieldsToFill is FieldsAsked for a blank form or a template, which offers no waivers.
func (c *Catalogue) FieldsToFill() []Field {
	return slices.DeleteFunc(c.FieldsAsked(), func(f Field) bool { return f.Section == SectionWaivers })
}

// Hides reports whether pages leave a fact out: it is a dossier field that the
// provider does not use, and it has no value to read.
func (c *Catalogue) Hides(name, value string) bool {
	at := slices.IndexFunc(DossierFields, func(field Field) bool { return field.Name == name })
	if at < 0 {
		return false
	}
	field := DossierFields[at]
	return !field.use.in(c) && !field.HasValueIn(Form{name: value})
}

// HasValueIn reports whether a form gives the field more than an empty dossier has.
func (f Field) HasValueIn(form Form) bool {
	return !f.Same(form, Form{}) && !f.Same(form, f.form(Dossier{}))
}

// LeftOutOf reports whether a form comes from a page that was drawn while the field
// was not asked. Such a form says nothing about the field.
func (f Field) LeftOutOf(form Form) bool {
	_, typed := form[f.Name]
	_, shown := form[f.Seen()]
	return f.use != anyService && !typed && !shown
}

// excuses reports whether a problem is only a gap in a field that is waived, or in one
// for top-ups in a dossier that grants other services alone.
func (d Dossier) excuses(field Field, problem error) bool {
	refusal, refused := errors.AsType[*Error](problem)
	if !refused || !IsGap(refusal) {
		return false
	}
	if isWaived(d.Extra, field.Name) {
		return true
	}
	if field.use != builtInTopups && field.use != anyTopups {
		return false
	}
	granted := Connection{Services: d.Granted()}
	if field.OfClient() {
		granted = d.Connection
	}
	return len(granted.Services) > 0 && !granted.GrantsTopups()
}

// BlankDossierForm is where an application, a plan and an imported row start. It
// grants no service but those of DefaultServices that are on.
func (c *Catalogue) BlankDossierForm() Form {
	form := Form{
		"services":        Join(c.GrantableOf(DefaultServices)),
		"delivery":        string(ByPGP),
		"callback_format": string(EwalletFormat),
		"link":            Links[0],
		"min_amount":      (10_000 * Rupiah).String(),
		"max_amount":      (10_000_000 * Rupiah).String(),
	}
	maps.DeleteFunc(form, func(input, _ string) bool {
		field, _ := FieldOf(input)
		return !c.Asks(field)
	})
	return form
}
