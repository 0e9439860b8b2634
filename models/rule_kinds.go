package models

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"
)

// RuleKind is what a fraud rule looks at.
type RuleKind string

// The kinds of rule.
const (
	TimeOfDay        RuleKind = "time_of_day"
	Frequency        RuleKind = "frequency"
	Velocity         RuleKind = "velocity"
	WrongCredentials RuleKind = "wrong_credentials"
	LargeAmount      RuleKind = "amount"
	NegativeBalance  RuleKind = "negative_balance"
	DormantAccount   RuleKind = "dormant"
	ForeignCountry   RuleKind = "country"
	ManySignIns      RuleKind = "sign_ins"
	SharedDevice     RuleKind = "device"
	Blacklist        RuleKind = "blacklist"
	OutsideArea      RuleKind = "area"
	ImpossibleTravel RuleKind = "travel"
	Anomaly          RuleKind = "anomaly"
)

// Lookup is a part of an Attempt that costs a query, and so is filled in only while some rule needs it.
type Lookup int

// The lookups.
const (
	LookUpListed Lookup = iota + 1
	LookUpUsual
)

// ruleKind is all that there is to a kind.
type ruleKind struct {
	kind   RuleKind
	params []RuleParam

	// Out of the box.
	action RuleAction // if that is not to alert
	score  int
	limits Limits

	about        ObjectKind // whom its cases are about, if that is not the customer or what it counts per
	events       []Action   // that it counts
	lookups      []Lookup
	heedsRefused bool // it looks for the very customers whose wallets are frozen or dormant

	lacks    func(Attempt) string                // one of RuleLacks, or nothing
	judge    func(Rule, Attempt, *Memory) *Error // why it fires, or nil; it is not asked about an attempt that lacks its data
	remember func(Limits, Attempt, *Memory)
}

const million = 1_000_000 * Rupiah

// standardKinds is the twelve of §2.1.13 c, whose location is two.
var standardKinds = []ruleKind{
	{
		kind:   TimeOfDay,
		score:  20,
		limits: Limits{Hours: Hours{60, 4 * 60}, Amount: 5 * million},
		params: []RuleParam{hoursParam, amountParam},
		judge: func(r Rule, a Attempt, _ *Memory) *Error {
			if !r.Limits.Hours.Contain(a.CreatedAt) || a.Net <= r.Limits.Amount {
				return nil
			}
			return r.over(a.Net, r.Limits.Amount).
				With("Time", a.CreatedAt.In(WIB).Format("15:04")).
				With("Hours", r.Limits.Hours.String())
		},
	},
	{
		kind:     Frequency,
		score:    40,
		limits:   Limits{Count: 10, Minutes: 10, Per: CountedPer[0]},
		params:   []RuleParam{countParam, minutesParam, upToParam, perParam},
		remember: tally,
		judge: func(r Rule, a Attempt, m *Memory) *Error {
			if !r.Limits.counts(a) {
				return nil
			}
			count, _ := m.within(r.Limits, a.CreatedAt)
			return r.TooMany(count + 1)
		},
	},
	{
		kind:     Velocity,
		score:    50,
		limits:   Limits{Amount: 15 * million, Minutes: 60, Per: CountedPer[0]},
		params:   []RuleParam{amountParam, minutesParam, perParam},
		remember: tally,
		judge: func(r Rule, a Attempt, m *Memory) *Error {
			_, sum := m.within(r.Limits, a.CreatedAt)
			return r.over(sum+a.Net, r.Limits.Amount)
		},
	},
	{
		kind:   WrongCredentials,
		score:  40,
		limits: Limits{Count: 3, Minutes: 15},
		params: []RuleParam{countParam, minutesParam},
		events: []Action{ConsumerRefused, SignInRefused},
		judge:  judgeEvents,
	},
	{
		kind:   LargeAmount,
		score:  20,
		limits: Limits{Amount: 9 * million},
		params: []RuleParam{amountParam},
		judge:  func(r Rule, a Attempt, _ *Memory) *Error { return r.over(a.Net, r.Limits.Amount) },
	},
	{kind: NegativeBalance, score: 20, params: []RuleParam{floorParam}, about: ObjectPartner,
		judge: func(r Rule, a Attempt, _ *Memory) *Error {
			if a.Balance-a.Gross() >= r.Limits.Floor {
				return nil
			}
			return r.why().With("More", a.Gross().String()).With("Less", a.Balance.String())
		}},
	{
		kind:         DormantAccount,
		score:        30,
		limits:       Limits{Days: 180},
		params:       []RuleParam{daysParam},
		heedsRefused: true,
		lacks:        func(a Attempt) string { return lacking(a.LastActive == "", "wallet_history") },
		judge: func(r Rule, a Attempt, _ *Memory) *Error {
			if a.LastActive >= Day(a.CreatedAt.AddDate(0, 0, -r.Limits.Days)) {
				return nil
			}
			return r.why().With("Day", a.LastActive).With("Limit", strconv.Itoa(r.Limits.Days))
		},
	},
	{
		kind:   ForeignCountry,
		score:  40,
		limits: Limits{Countries: []string{"ID"}},
		params: []RuleParam{countriesParam},
		lacks: func(a Attempt) string {
			if a.Details.CustomerAddress == "" {
				return "address"
			}
			return lacking(a.Country == "", "country")
		},
		judge: func(r Rule, a Attempt, _ *Memory) *Error {
			if slices.Contains(r.Limits.Countries, a.Country) {
				return nil
			}
			return r.why().With("Address", a.Details.CustomerAddress).With("Country", a.Country)
		},
	},
	{
		kind:   ManySignIns,
		score:  30,
		limits: Limits{Count: 20, Minutes: 15},
		params: []RuleParam{countParam, minutesParam},
		events: []Action{ConsumerSignedIn, SignedIn},
		judge:  judgeEvents,
	},
	{
		kind:     SharedDevice,
		score:    60,
		limits:   Limits{Count: 5, Minutes: 24 * 60},
		params:   []RuleParam{countParam, minutesParam},
		about:    ObjectDevice,
		remember: noteCustomer,
		judge:    func(r Rule, a Attempt, m *Memory) *Error { return r.TooMany(m.othersWithin(r.Limits, a) + 1) },
	},
	{
		kind:         Blacklist,
		action:       RuleBlock,
		score:        100,
		lookups:      []Lookup{LookUpListed},
		heedsRefused: true,
		judge: func(_ Rule, a Attempt, _ *Memory) *Error {
			if len(a.Listed) == 0 {
				return nil
			}
			return a.Listed[0].Hit()
		},
	},
	{
		kind:   OutsideArea,
		score:  40,
		limits: Limits{Centre: Place{-2.5, 118}, Radius: 2800},
		params: []RuleParam{centreParam, radiusParam},
		lacks:  lacksPlace,
		judge: func(r Rule, a Attempt, _ *Memory) *Error {
			place, _ := a.place()
			if distance := place.KilometresTo(
				r.Limits.Centre,
			); distance > float64(
				r.Limits.Radius,
			) {
				return r.why().
					With("Place", place.String()).
					With("Distance", strconv.Itoa(int(distance))).
					With("Limit", strconv.Itoa(r.Limits.Radius))
			}
			return nil
		},
	},
	{
		kind:     ImpossibleTravel,
		score:    70,
		limits:   Limits{Speed: 900},
		params:   []RuleParam{speedParam},
		lacks:    lacksPlace,
		remember: notePlace,
		judge: func(r Rule, a Attempt, m *Memory) *Error {
			const blur = 50 // kilometres, by which a phone can misplace itself
			place, _ := a.place()
			distance, taken := place.KilometresTo(
				m.Place,
			), max(
				a.CreatedAt.Sub(time.Unix(m.At, 0)),
				0,
			)
			if m.At == 0 || distance <= blur+float64(r.Limits.Speed)*taken.Hours() {
				return nil
			}
			return r.why().
				With("Distance", strconv.Itoa(int(distance))).
				With("Taken", strconv.Itoa(max(int(math.Ceil(taken.Minutes())), 1))).
				With("Limit", strconv.Itoa(r.Limits.Speed))
		},
	},
}

// ownKinds is those that the standard does not ask for.
var ownKinds = []ruleKind{
	{
		kind:    Anomaly,
		score:   50,
		limits:  Limits{Factor: 4, Amount: 10 * million},
		params:  []RuleParam{factorParam, amountParam},
		about:   ObjectPartner,
		lookups: []Lookup{LookUpUsual},
		lacks:   func(a Attempt) string { return lacking(a.Usual == 0, "partner_history") },
		judge: func(r Rule, a Attempt, _ *Memory) *Error {
			if today := a.Today + a.Net; today > r.Limits.Amount &&
				today > a.Usual*Money(r.Limits.Factor) {
				return r.why().
					With("More", today.String()).
					With("Less", a.Usual.String()).
					With("Limit", strconv.Itoa(r.Limits.Factor))
			}
			return nil
		},
	},
}

var ruleKinds = slices.Concat(standardKinds, ownKinds)

func judgeEvents(r Rule, a Attempt, _ *Memory) *Error { return r.TooMany(a.Events[r.Number]) }

func lacksPlace(a Attempt) string {
	_, known := a.place()
	return lacking(!known, "place")
}

func lacking(absent bool, what string) string {
	if absent {
		return what
	}
	return ""
}

// RuleKinds lists them all, in the standard's order.
var RuleKinds, kindsByName = func() (names []RuleKind, byName map[RuleKind]*ruleKind) {
	byName = map[RuleKind]*ruleKind{}
	for i, k := range ruleKinds {
		names, byName[k.kind] = append(names, k.kind), &ruleKinds[i]
	}
	return names, byName
}()

// StandardRuleKinds is those that a provider must have on.
var StandardRuleKinds = slices.Clip(RuleKinds[:len(standardKinds)])

// Params returns the kind's parameters.
func (k RuleKind) Params() []RuleParam { return kindsByName[k].params }

// Events returns what the kind counts in the audit log, if it counts there.
func (k RuleKind) Events() []Action { return kindsByName[k].events }

// Needs reports whether the kind reads that part of an attempt.
func (k RuleKind) Needs(
	lookup Lookup,
) bool {
	return slices.Contains(kindsByName[k].lookups, lookup)
}

// HeedsRefused reports whether the kind also judges an attempt that its wallet has refused.
func (k RuleKind) HeedsRefused() bool { return kindsByName[k].heedsRefused }

// Default returns the kind's rule as it is out of the box, with no number yet.
func (k RuleKind) Default() Rule {
	row := kindsByName[k]
	return Rule{
		Kind:      k,
		Action:    cmp.Or(row.action, RuleAlert),
		Score:     row.score,
		HoldHours: 24,
		Limits:    row.limits,
	}
}
