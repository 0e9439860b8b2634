package models

import (
	"cmp"
	"slices"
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

// ruleKind is a kind's parameters and defaults. Package fraud has how it judges.
type ruleKind struct {
	kind   RuleKind
	params []RuleParam
	events []Action // that it counts in the audit log

	// Out of the box.
	action RuleAction // if that is not to alert
	score  int
	limits Limits
}

const million = 1_000_000 * Rupiah

// standardKinds is the twelve of §2.1.13 c, whose location is two.
var standardKinds = []ruleKind{
	{
		kind:   TimeOfDay,
		score:  20,
		limits: Limits{Hours: Hours{60, 4 * 60}, Amount: 5 * million},
		params: []RuleParam{hoursParam, amountParam},
	},
	{
		kind:   Frequency,
		score:  40,
		limits: Limits{Count: 10, Minutes: 10, Per: CountedPer[0]},
		params: []RuleParam{countParam, minutesParam, upToParam, perParam},
	},
	{
		kind:   Velocity,
		score:  50,
		limits: Limits{Amount: 15 * million, Minutes: 60, Per: CountedPer[0]},
		params: []RuleParam{amountParam, minutesParam, perParam},
	},
	{
		kind:   WrongCredentials,
		score:  40,
		limits: Limits{Count: 3, Minutes: 15},
		params: []RuleParam{countParam, minutesParam},
		events: []Action{ConsumerRefused, SignInRefused},
	},
	{
		kind:   LargeAmount,
		score:  20,
		limits: Limits{Amount: 9 * million},
		params: []RuleParam{amountParam},
	},
	{
		kind:   NegativeBalance,
		score:  20,
		params: []RuleParam{floorParam},
	},
	{
		kind:   DormantAccount,
		score:  30,
		limits: Limits{Days: 180},
		params: []RuleParam{daysParam},
	},
	{
		kind:   ForeignCountry,
		score:  40,
		limits: Limits{Countries: []string{"ID"}},
		params: []RuleParam{countriesParam},
	},
	{
		kind:   ManySignIns,
		score:  30,
		limits: Limits{Count: 20, Minutes: 15},
		params: []RuleParam{countParam, minutesParam},
		events: []Action{ConsumerSignedIn, SignedIn},
	},
	{
		kind:   SharedDevice,
		score:  60,
		limits: Limits{Count: 5, Minutes: 24 * 60},
		params: []RuleParam{countParam, minutesParam},
	},
	{
		kind:   Blacklist,
		action: RuleBlock,
		score:  100,
	},
	{
		kind:   OutsideArea,
		score:  40,
		limits: Limits{Centre: Place{Latitude: -2.5, Longitude: 118}, Radius: 2800},
		params: []RuleParam{centreParam, radiusParam},
	},
	{
		kind:   ImpossibleTravel,
		score:  70,
		limits: Limits{Speed: 900},
		params: []RuleParam{speedParam},
	},
}

// ownKinds is those that the standard does not ask for.
var ownKinds = []ruleKind{
	{
		kind:   Anomaly,
		score:  50,
		limits: Limits{Factor: 4, Amount: 10 * million},
		params: []RuleParam{factorParam, amountParam},
	},
}

var ruleKinds = slices.Concat(standardKinds, ownKinds)

// RuleKinds lists them all, in the standard's order.
var RuleKinds, kindsByName = indexRuleKinds()

func indexRuleKinds() ([]RuleKind, map[RuleKind]*ruleKind) {
	var names []RuleKind
	byName := map[RuleKind]*ruleKind{}
	for i, k := range ruleKinds {
		names = append(names, k.kind)
		byName[k.kind] = &ruleKinds[i]
	}
	return names, byName
}

// StandardRuleKinds is those that a provider must have on.
var StandardRuleKinds = slices.Clip(RuleKinds[:len(standardKinds)])

// Params returns the kind's parameters.
func (k RuleKind) Params() []RuleParam { return kindsByName[k].params }

// Events returns what the kind counts in the audit log, if it counts there.
func (k RuleKind) Events() []Action { return kindsByName[k].events }

// NeedsTopups reports whether the kind reads what no forwarded call has: a balance, a
// wallet's history or sign-ins.
func (k RuleKind) NeedsTopups() bool {
	return k == NegativeBalance || k == DormantAccount || len(k.Events()) > 0
}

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
