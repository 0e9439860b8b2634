package models

import (
	"maps"
	"strconv"
)

// Attempt is a live order, and all that the rules know of it.
type Attempt struct {
	Topup
	Balance    Money         // the partner's, before it
	Today      Money         // what the partner has topped up today, before it
	Usual      Money         // on its average day; zero if it is too new to have one; see LookUpUsual
	LastActive string        // the day of the wallet's last top-up, or else of its opening; empty at an upstream
	Country    string        // of the consumer's address, if that is known
	Listed     []Listing     // that name its number, device or address; see LookUpListed
	Events     map[int64]int // by rule, how many of those that it counts the customer has lately had
}

func (a Attempt) place() (Place, bool) {
	if a.Details.Latitude == "" || a.Details.Longitude == "" {
		return Place{}, false
	}
	place, err := ParsePlace(a.Details.Latitude + " " + a.Details.Longitude)
	return place, err == nil
}

// RuleLacks is all that an order can lack.
var RuleLacks = []string{
	"address",
	"country",
	"device",
	"place",
	"wallet_history",
	"partner_history",
}

func (r Rule) why() *Error {
	return Refuse(Forbidden, "why."+string(r.Kind)).With("Minutes", strconv.Itoa(r.Limits.Minutes))
}

func (r Rule) over(seen, most Money) *Error {
	if seen <= most {
		return nil
	}
	return r.why().With("More", seen.String()).With("Less", most.String())
}

// TooMany says why a rule that counts fires on a count, or returns nil.
func (r Rule) TooMany(seen int) *Error {
	if seen <= r.Limits.Count {
		return nil
	}
	return r.why().With("Seen", strconv.Itoa(seen)).With("Limit", strconv.Itoa(r.Limits.Count))
}

// Remembers reports whether the rule keeps a Memory of each subject.
func (r Rule) Remembers() bool { return kindsByName[r.Kind].remember != nil }

// Subject returns whom the rule counts for, and a case would be about. It has no id if the order does not say.
func (r Rule) Subject(t Topup) Object {
	about := kindsByName[r.Kind].about
	switch {
	case about == ObjectPartner || r.Limits.Per == string(ObjectPartner):
		return Partner{ID: t.PartnerID, Name: t.PartnerName}.Object()
	case about == ObjectDevice || r.Limits.Per == string(ObjectDevice):
		return Object{Kind: ObjectDevice, ID: t.Details.DeviceID, Name: t.Details.DeviceID}
	}
	return CustomerObject(t.Customer)
}

// Lacks says what the rule needs and the attempt does not have, or returns nil.
func (r Rule) Lacks(a Attempt) *Error {
	what := lacking(r.Subject(a.Topup).ID == "", "device")
	if lacks := kindsByName[r.Kind].lacks; lacks != nil {
		what = lacks(a)
	}
	return lackings[what]
}

var lackings = maps.Collect(func(yield func(string, *Error) bool) {
	for _, what := range RuleLacks {
		yield(what, Refuse(Invalid, "lacks."+what))
	}
})

// Judge returns why the rule fires, or nil. Memory is its own of the attempt's subject, and is only read.
func (r Rule) Judge(a Attempt, memory *Memory) *Error {
	if r.Lacks(a) == nil {
		return kindsByName[r.Kind].judge(r, a, memory)
	}
	return nil
}

// Remember counts an attempt whose money has moved.
func (r Rule) Remember(a Attempt, memory *Memory) {
	if r.Remembers() && r.Lacks(a) == nil {
		kindsByName[r.Kind].remember(r.Limits, a, memory)
	}
}
