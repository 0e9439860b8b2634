package models

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/language"
)

// Limits is a rule's parameters. Each kind has some of them.
type Limits struct {
	Hours     Hours    `json:"hours,omitzero"`
	Count     int      `json:"count,omitzero"`
	Minutes   int      `json:"minutes,omitzero"`
	Amount    Money    `json:"amount,omitzero"`
	UpTo      Money    `json:"up_to,omitzero"` // only top-ups up to this count; zero is any
	Floor     Money    `json:"floor,omitzero"`
	Per       string   `json:"per,omitzero"`
	Days      int      `json:"days,omitzero"`
	Countries []string `json:"countries,omitzero"`
	Centre    Place    `json:"centre,omitzero"`
	Radius    int      `json:"radius,omitzero"` // in kilometres
	Speed     int      `json:"speed,omitzero"`  // in kilometres an hour
	Factor    int      `json:"factor,omitzero"`
}

// Window is how far back the rule counts.
func (l Limits) Window() time.Duration { return time.Duration(l.Minutes) * time.Minute }

// RuleParam is one parameter: how it is asked and read, and which way is looser.
type RuleParam struct {
	Name     string
	Shape    Shape
	Optional bool
	Choices  []string

	write   func(Limits) string
	read    func(*Limits, string) error
	loosens func(was, now Limits) bool
}

// Format writes the parameter's value as Parse reads it.
func (p RuleParam) Format(limits Limits) string { return p.write(limits) }

// Parse reads the parameter's value into limits.
func (p RuleParam) Parse(limits *Limits, typed string) error { return p.read(limits, typed) }

// copy takes the parameter's value from other limits, if Parse would accept it.
func (p RuleParam) copy(to *Limits, from Limits) error {
	text := p.write(from)
	if p.Name == hoursParam.Name && text == "" {
		text = "00:00-24:00" // every hour, which is written as a blank
	}
	return p.read(to, text)
}

func param[T any](
	name string,
	shape Shape,
	parse Parser[T],
	write func(T) string,
	at func(*Limits) *T,
	loosens func(was, now T) bool,
) RuleParam {
	return RuleParam{
		Name:  name,
		Shape: shape,
		write: func(l Limits) string { return write(*at(&l)) },
		read: func(l *Limits, typed string) (err error) {
			*at(l), err = parse(typed)
			return err
		},
		loosens: func(was, now Limits) bool { return loosens(*at(&was), *at(&now)) },
	}
}

func raised[T int | Money](was, now T) bool  { return now > was }
func lowered[T int | Money](was, now T) bool { return now < was }
func altered[T comparable](was, now T) bool  { return now != was }

func whole(
	name string,
	least, most int,
	at func(*Limits) *int,
	loosens func(was, now int) bool,
) RuleParam {
	return param(name, ShapeLine, Between(least, most), strconv.Itoa, at, loosens)
}

// Between reads a whole number from least to most.
func Between(least, most int) Parser[int] {
	return func(typed string) (int, error) {
		n, err := Count(most)(typed)
		if err != nil || n < least {
			return 0, Refuse(Invalid, "error.between").
				With("Least", strconv.Itoa(least)).
				With("Most", strconv.Itoa(most))
		}
		return n, nil
	}
}

// CountedPer is what a counting rule can count for.
var CountedPer = []string{string(ObjectCustomer), string(ObjectDevice), string(ObjectPartner)}

var (
	countParam = whole(
		"more_than",
		1,
		1_000_000,
		func(l *Limits) *int { return &l.Count },
		raised,
	)
	minutesParam = whole(
		"within_minutes",
		1,
		31*24*60,
		func(l *Limits) *int { return &l.Minutes },
		lowered,
	)
	daysParam   = whole("dormant_days", 1, 3650, func(l *Limits) *int { return &l.Days }, raised)
	radiusParam = whole("radius", 1, 20_000, func(l *Limits) *int { return &l.Radius }, raised)
	speedParam  = whole("speed", 1, 10_000, func(l *Limits) *int { return &l.Speed }, raised)
	factorParam = whole("times_usual", 2, 1000, func(l *Limits) *int { return &l.Factor }, raised)
	amountParam = param(
		"above_amount",
		ShapeMoney,
		ParseMoney,
		Money.String,
		func(l *Limits) *Money { return &l.Amount },
		raised,
	)
	floorParam = param(
		"floor",
		ShapeMoney,
		ParseMoney,
		Money.String,
		func(l *Limits) *Money { return &l.Floor },
		lowered,
	)
	centreParam = param(
		"centre",
		ShapeCode,
		ParsePlace,
		Place.String,
		func(l *Limits) *Place { return &l.Centre },
		altered,
	)

	hoursParam = param(
		"watched_hours",
		ShapeLine,
		ParseHours,
		Hours.String,
		func(l *Limits) *Hours { return &l.Hours },
		dropsHours,
	)
	countriesParam = param(
		"countries",
		ShapeLine,
		parseCountries,
		func(codes []string) string { return strings.Join(codes, ", ") },
		func(l *Limits) *[]string { return &l.Countries },
		addsCountries,
	)
	upToParam = func() RuleParam {
		p := param(
			"up_to",
			ShapeMoney,
			Optional(ParseMoney),
			blankIfZero(Money.String),
			func(l *Limits) *Money { return &l.UpTo },
			func(was, now Money) bool { return now != 0 && (was == 0 || now < was) },
		)
		p.Optional = true
		return p
	}()
	perParam = func() RuleParam {
		p := param(
			"counted_per",
			ShapeTerms,
			OneOf(CountedPer),
			func(per string) string { return per },
			func(l *Limits) *string { return &l.Per },
			altered,
		)
		p.Choices = CountedPer
		return p
	}()
)

// dropsHours reports whether some minute that was watched no longer is.
func dropsHours(was, now Hours) bool {
	for at := time.Unix(0, 0); at.Unix() < 24*60*60; at = at.Add(time.Minute) {
		if was.Contain(at) && !now.Contain(at) {
			return true
		}
	}
	return false
}

func addsCountries(was, now []string) bool {
	return slices.ContainsFunc(now, func(code string) bool { return !slices.Contains(was, code) })
}

func parseCountries(typed string) ([]string, error) {
	var codes []string
	isSeparator := func(r rune) bool { return strings.ContainsRune(",; \t\r\n", r) }
	for code := range strings.FieldsFuncSeq(typed, isSeparator) {
		region, err := language.ParseRegion(code)
		if err != nil || !region.IsCountry() {
			return nil, Refuse(Invalid, "error.country").With("Word", Storable(code, 40))
		}
		codes = append(codes, region.String())
	}
	if len(codes) == 0 {
		return nil, ErrRequired
	}
	return slices.Compact(slices.Sorted(slices.Values(codes))), nil
}
