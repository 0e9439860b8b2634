package models

import (
	"strings"
	"time"
)

// The values of the builders' optional parameter.
const (
	required = false
	optional = true
)

func section(section Section, permission Permission, fields ...Field) []Field {
	for i := range fields {
		fields[i].Section = section
		fields[i].Permission = permission
	}
	return fields
}

// valueField describes a field that is one input on the form and one value in
// the dossier.
func valueField[T any](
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
		Name:     name,
		Shape:    shape,
		Optional: optional,
		form:     func(d Dossier) Form { return Form{name: write(*at(&d))} },
		read: func(d *Dossier, form Form, _ time.Time) (err error) {
			*at(d), err = parse(WithoutInvisible(form[name]))
			return err
		},
		copy: copyAt(at),
	}
}

func textField(
	name string,
	shape Shape,
	optional bool,
	parse Parser[string],
	at func(*Dossier) *string,
) Field {
	return valueField(name, shape, optional, parse, func(text string) string { return text }, at)
}

func choiceField[T ~string](name string, optional bool, choices []T, at func(*Dossier) *T) Field {
	write := func(chosen T) string { return string(chosen) }
	field := valueField(name, ShapeTerms, optional, OneOf(choices), write, at)
	field.Choices = Strings(choices)
	return field
}

func tickField(name string, at func(*Dossier) *bool) Field {
	return valueField(name, ShapeTick, required, ParseTick, YesNo, at)
}

func keyField(
	name string,
	optional bool,
	parse func(string, time.Time) (Key, error),
	at func(*Dossier) *Key,
) Field {
	return Field{
		Name:     name,
		Shape:    ShapeKey,
		Optional: optional,
		form:     func(d Dossier) Form { return Form{name: at(&d).Text} },
		facts:    func(d Dossier) Facts { return Facts{name: at(&d).String()} },
		read: func(d *Dossier, form Form, now time.Time) (err error) {
			key := at(d)
			if optional && strings.TrimSpace(form[name]) == "" {
				*key = Key{}
				return nil
			}
			// An unchanged key is not read again: one that has expired since it
			// was approved must not hold up an edit of something else.
			if key.Text != "" && sameText(form[name], key.Text) {
				return nil
			}
			*key, err = parse(form[name], now)
			return err
		},
		copy: copyAt(at),
	}
}

func copyAt[T any](at func(*Dossier) *T) func(*Dossier, Dossier) {
	return func(to *Dossier, from Dossier) { *at(to) = *at(&from) }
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
