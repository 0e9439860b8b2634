package models

import (
	"slices"
	"strconv"
	"time"
)

// Input is embedded in a command's input, to carry what the edge could not parse.
// The command reports those errors where it checks its fields. So someone whom
// it refuses learns nothing from them, and anyone else sees all problems at once.
type Input struct {
	ParseErrors Problems
}

// Problems returns the parse errors, for the command to add its own to.
func (in Input) Problems() Problems { return slices.Clone(in.ParseErrors) }

// Validate returns value if rule accepts it. Otherwise it blames field, and returns
// the zero value. A field that could not be parsed keeps that error alone.
func Validate[T any](problems *Problems, field string, value T, rule func(T) error) T {
	err := problems.take(field)
	if err == nil {
		err = rule(value)
	}
	if err != nil {
		problems.Add(field, err)
		var zero T
		return zero
	}
	return value
}

// take removes and returns the problem of a field, so that Validate can list
// problems in the order of the fields.
func (p *Problems) take(field string) error {
	for i, err := range *p {
		refusals := Refusals(err)
		if len(refusals) == 1 && refusals[0].Field == field {
			*p = slices.Delete(*p, i, i+1)
			return err
		}
	}
	return nil
}

// Choice returns value as choices spell it, or blames field.
func Choice[T ~string](problems *Problems, field string, value T, choices []T) T {
	return Read(problems, field, string(value), OneOf(choices))
}

// OptionalChoice is Choice for a value that may be blank.
func OptionalChoice[T ~string](problems *Problems, field string, value T, choices []T) T {
	return Read(problems, field, string(value), Optional(OneOf(choices)))
}

// CheckTime refuses the zero time.
func CheckTime(t time.Time) error {
	if t.IsZero() {
		return ErrRequired
	}
	return nil
}

// DayOrBlank is Day for a time that may be zero.
func DayOrBlank(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return Day(t)
}

// UnlessZero applies rule to every value but the zero value.
func UnlessZero[T comparable](rule func(T) error) func(T) error {
	return func(value T) error {
		var zero T
		if value == zero {
			return nil
		}
		return rule(value)
	}
}

// DaysBetween is the rule that Days parses by.
func DaysBetween(minDays, maxDays int) func(int) error { return ruleOf(Days(minDays, maxDays)) }

// ruleOf accepts the numbers that parse does, so that a bound has one message.
func ruleOf(parse Parser[int]) func(int) error {
	return func(n int) error {
		_, err := parse(strconv.Itoa(n))
		return err
	}
}

// CheckMoney refuses an amount that is negative, or too large to be real.
func CheckMoney(amount Money) error {
	switch {
	case amount < 0:
		return errMoney
	case amount > maxTyped:
		return Refuse(Invalid, "error.money_too_large")
	}
	return nil
}

// CheckPositive is CheckMoney for an amount that cannot be nothing.
func CheckPositive(amount Money) error {
	if amount == 0 {
		return Refuse(Invalid, "error.money_zero")
	}
	return CheckMoney(amount)
}
