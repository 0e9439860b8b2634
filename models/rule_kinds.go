package models

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"time"
)

// RuleKind is what a fraud rule looks at.
type RuleKind string

// The first thirteen are the twelve of §2.1.13 c, whose location is two.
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

// Attempt is a live order, and all that the rules know of it.
type Attempt struct {
	Topup
	Balance    Money         // the partner's, before it
	Today      Money         // what the partner has topped up today, before it
	Usual      Money         // on its average day; zero if it is too new to have one
	LastActive string        // the day of the wallet's last top-up, or else of its opening; empty at an upstream
	Country    string        // of the consumer's address, if that is known
	Listed     []Listing     // that name its number, device or address
	Events     map[int64]int // by rule, how many of those that it counts the customer has lately had
}

func (a Attempt) place() (Place, bool) {
	if a.Details.Latitude == "" || a.Details.Longitude == "" {
		return Place{}, false
	}
	place, err := ParsePlace(a.Details.Latitude + " " + a.Details.Longitude)
	return place, err == nil
}

// ruleKind is all that there is to a kind. Judge returns why it fires, or nil; it is not asked about an attempt that lacks its data.
type ruleKind struct {
	kind     RuleKind
	score    int
	limits   Limits // out of the box
	params   []RuleParam
	about    ObjectKind // whom its cases are about, if that is not the customer or what it counts per
	events   []Action   // that it counts
	lacks    func(Attempt) string
	judge    func(Rule, Attempt, *Memory) *Error
	remember func(Limits, Attempt, *Memory)
}

const million = 1_000_000 * Rupiah

var ruleKinds = []ruleKind{
	{kind: TimeOfDay, score: 20, limits: Limits{Hours: Hours{60, 4 * 60}, Amount: 5 * million}, params: []RuleParam{hoursParam, amountParam},
		judge: func(r Rule, a Attempt, _ *Memory) *Error {
			if !r.Limits.Hours.Contain(a.CreatedAt) || a.Net <= r.Limits.Amount {
				return nil
			}
			return r.over(a.Net, r.Limits.Amount).With("Time", a.CreatedAt.In(WIB).Format("15:04")).With("Hours", r.Limits.Hours.String())
		}},
	{kind: Frequency, score: 40, limits: Limits{Count: 10, Minutes: 10, Per: CountedPer[0]}, params: []RuleParam{countParam, minutesParam, upToParam, perParam}, remember: tally,
		judge: func(r Rule, a Attempt, m *Memory) *Error {
			if !r.Limits.counts(a) {
				return nil
			}
			count, _ := m.within(r.Limits, a.CreatedAt)
			return r.TooMany(count + 1)
		}},
	{kind: Velocity, score: 50, limits: Limits{Amount: 15 * million, Minutes: 60, Per: CountedPer[0]}, params: []RuleParam{amountParam, minutesParam, perParam}, remember: tally,
		judge: func(r Rule, a Attempt, m *Memory) *Error {
			_, sum := m.within(r.Limits, a.CreatedAt)
			return r.over(sum+a.Net, r.Limits.Amount)
		}},
	{kind: WrongCredentials, score: 40, limits: Limits{Count: 3, Minutes: 15}, params: []RuleParam{countParam, minutesParam},
		events: []Action{ConsumerRefused, SignInRefused}, judge: judgeEvents},
	{kind: LargeAmount, score: 20, limits: Limits{Amount: 9 * million}, params: []RuleParam{amountParam},
		judge: func(r Rule, a Attempt, _ *Memory) *Error { return r.over(a.Net, r.Limits.Amount) }},
	{kind: NegativeBalance, score: 20, params: []RuleParam{floorParam}, about: ObjectPartner,
		judge: func(r Rule, a Attempt, _ *Memory) *Error {
			if a.Balance-a.Gross() >= r.Limits.Floor {
				return nil
			}
			return r.why().With("More", a.Gross().String()).With("Less", a.Balance.String())
		}},
	{kind: DormantAccount, score: 30, limits: Limits{Days: 180}, params: []RuleParam{daysParam},
		lacks: func(a Attempt) string { return lacking(a.LastActive == "", "wallet_history") },
		judge: func(r Rule, a Attempt, _ *Memory) *Error {
			if a.LastActive >= Day(a.CreatedAt.AddDate(0, 0, -r.Limits.Days)) {
				return nil
			}
			return r.why().With("Day", a.LastActive).With("Limit", strconv.Itoa(r.Limits.Days))
		}},
	{kind: ForeignCountry, score: 40, limits: Limits{Countries: []string{"ID"}}, params: []RuleParam{countriesParam},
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
		}},
	{kind: ManySignIns, score: 30, limits: Limits{Count: 20, Minutes: 15}, params: []RuleParam{countParam, minutesParam},
		events: []Action{ConsumerSignedIn, SignedIn}, judge: judgeEvents},
	{kind: SharedDevice, score: 60, limits: Limits{Count: 5, Minutes: 24 * 60}, params: []RuleParam{countParam, minutesParam}, about: ObjectDevice, remember: noteCustomer,
		judge: func(r Rule, a Attempt, m *Memory) *Error { return r.TooMany(m.othersWithin(r.Limits, a) + 1) }},
	{kind: Blacklist, score: 100,
		judge: func(_ Rule, a Attempt, _ *Memory) *Error {
			if len(a.Listed) == 0 {
				return nil
			}
			return a.Listed[0].Hit()
		}},
	{kind: OutsideArea, score: 40, limits: Limits{Centre: Place{-2.5, 118}, Radius: 2800}, params: []RuleParam{centreParam, radiusParam}, lacks: lacksPlace,
		judge: func(r Rule, a Attempt, _ *Memory) *Error {
			place, _ := a.place()
			if distance := place.KilometresTo(r.Limits.Centre); distance > float64(r.Limits.Radius) {
				return r.why().With("Place", place.String()).With("Distance", strconv.Itoa(int(distance))).With("Limit", strconv.Itoa(r.Limits.Radius))
			}
			return nil
		}},
	{kind: ImpossibleTravel, score: 70, limits: Limits{Speed: 900}, params: []RuleParam{speedParam}, lacks: lacksPlace, remember: notePlace,
		judge: func(r Rule, a Attempt, m *Memory) *Error {
			const blur = 50 // kilometres, by which a phone can misplace itself
			place, _ := a.place()
			distance, taken := place.KilometresTo(m.Place), max(a.CreatedAt.Sub(time.Unix(m.At, 0)), 0)
			if m.At == 0 || distance <= blur+float64(r.Limits.Speed)*taken.Hours() {
				return nil
			}
			return r.why().With("Distance", strconv.Itoa(int(distance))).With("Taken", strconv.Itoa(max(int(math.Ceil(taken.Minutes())), 1))).With("Limit", strconv.Itoa(r.Limits.Speed))
		}},
	{kind: Anomaly, score: 50, limits: Limits{Factor: 4, Amount: 10 * million}, params: []RuleParam{factorParam, amountParam}, about: ObjectPartner,
		lacks: func(a Attempt) string { return lacking(a.Usual == 0, "partner_history") },
		judge: func(r Rule, a Attempt, _ *Memory) *Error {
			if today := a.Today + a.Net; today > r.Limits.Amount && today > a.Usual*Money(r.Limits.Factor) {
				return r.why().With("More", today.String()).With("Less", a.Usual.String()).With("Limit", strconv.Itoa(r.Limits.Factor))
			}
			return nil
		}},
}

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

// RuleLacks is all that an order can lack.
var RuleLacks = []string{"address", "country", "device", "place", "wallet_history", "partner_history"}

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

// RuleKinds lists them all, in the standard's order.
var RuleKinds, kindsByName = func() (names []RuleKind, byName map[RuleKind]*ruleKind) {
	byName = map[RuleKind]*ruleKind{}
	for i, k := range ruleKinds {
		names, byName[k.kind] = append(names, k.kind), &ruleKinds[i]
	}
	return names, byName
}()

// Params returns the kind's parameters.
func (k RuleKind) Params() []RuleParam { return kindsByName[k].params }

// Events returns what the kind counts in the audit log, if it counts there.
func (k RuleKind) Events() []Action { return kindsByName[k].events }

// Default returns the kind's rule as it is out of the box, with no number yet.
func (k RuleKind) Default() Rule {
	rule := Rule{Kind: k, Action: RuleAlert, Score: kindsByName[k].score, HoldHours: 24, Limits: kindsByName[k].limits}
	if k == Blacklist {
		rule.Action = RuleBlock
	}
	return rule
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
