package models

import (
	"errors"
	"maps"
)

// Kind is the class of an Error. Each edge turns it into its own kind of status.
type Kind int

// The kinds of error. Any error that is not an *Error is Internal.
const (
	Internal Kind = iota
	Invalid
	Unauthenticated
	Forbidden
	NotFound
	Conflict
	Throttled
	Unavailable
)

// Error is a refusal that a person or a program can act on.
type Error struct {
	Kind  Kind
	Key   string            // names the message, in every language
	Field string            // the input at fault, if there is one
	Args  map[string]string // the values that the message mentions
}

// Errors that any command can return.
var (
	ErrForbidden = Refuse(Forbidden, "error.forbidden")
	ErrNotFound  = Refuse(NotFound, "error.not_found")
	ErrRequired  = Refuse(Invalid, "error.required")
	ErrChoice    = Refuse(Invalid, "error.choice")
)

// Refuse returns an error whose message is the translation of key.
func Refuse(kind Kind, key string) *Error { return &Error{Kind: kind, Key: key} }

func (e *Error) Error() string {
	if e.Field == "" {
		return e.Key
	}
	return e.Field + ": " + e.Key
}

// Is matches by key, so that a copy made by At or With is still its original.
func (e *Error) Is(target error) bool {
	other, ok := target.(*Error)
	return ok && other.Key == e.Key
}

// At returns a copy that blames field.
func (e *Error) At(field string) *Error {
	blamed := *e
	blamed.Field = field
	return &blamed
}

// With returns a copy whose message can mention one more value.
func (e *Error) With(name, value string) *Error {
	detailed := *e
	detailed.Args = map[string]string{name: value}
	maps.Copy(detailed.Args, e.Args)
	return &detailed
}

// KindOf returns the kind of the first *Error in err. If any part of err is not
// one, all of it is Internal.
func KindOf(err error) Kind {
	refusals := Refusals(err)
	if len(refusals) == 0 || len(refusals) < len(causes(err)) {
		return Internal
	}
	return refusals[0].Kind
}

// Refusals returns every *Error in err, in order.
func Refusals(err error) []*Error {
	var refusals []*Error
	for _, cause := range causes(err) {
		if refusal, ok := errors.AsType[*Error](cause); ok {
			refusals = append(refusals, refusal)
		}
	}
	return refusals
}

// causes takes joined errors apart.
func causes(err error) []error {
	joined, ok := errors.AsType[interface {
		error
		Unwrap() []error
	}](err)
	if !ok {
		return []error{err}
	}
	var all []error
	for _, inner := range joined.Unwrap() {
		all = append(all, causes(inner)...)
	}
	return all
}

// Problems gathers what is wrong with a form, so that a person sees all of it at once.
type Problems []error

// Add blames field for err, unless err is nil or already blames one.
func (p *Problems) Add(field string, err error) {
	if err == nil {
		return
	}
	refusals := Refusals(err)
	oneRefusal := KindOf(err) != Internal && len(refusals) == 1
	if oneRefusal && refusals[0].Field == "" {
		err = refusals[0].At(field)
	}
	*p = append(*p, err)
}

// Err returns the problems as one error, or nil.
func (p Problems) Err() error { return errors.Join(p...) }
