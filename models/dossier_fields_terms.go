package models

import (
	"strconv"
	"strings"
	"time"
)

// MaxRateLimit is the most requests a second that a client can be given.
const MaxRateLimit = 1_000_000

var termsFields = section(SectionTerms, ManagePartner,
	textField("plan", ShapeLine, optional, ParseName,
		func(d *Dossier) *string { return &d.Terms.Plan }),
	flatFeeField().only(builtInTopups),
	valueField("fee_rate", ShapeRate, optional, parseRateOrDash, blankIfZero(Rate.String),
		func(d *Dossier) *Rate { return &d.Terms.FeeRate }).
		only(builtInTopups),
	limitField("min_amount", required,
		func(d *Dossier) *Money { return &d.Terms.MinAmount }).
		only(anyTopups),
	limitField("max_amount", required,
		func(d *Dossier) *Money { return &d.Terms.MaxAmount }).
		only(anyTopups),
	limitField("daily_limit", optional,
		func(d *Dossier) *Money { return &d.Terms.DailyLimit }).
		only(anyTopups),
	limitField("monthly_limit", optional,
		func(d *Dossier) *Money { return &d.Terms.MonthlyLimit }).
		only(anyTopups),
	valueField("service_limits", ShapeLimits, optional,
		OrNoLimit(ParseServiceLimits), ServiceLimits.String,
		func(d *Dossier) *ServiceLimits { return &d.Terms.ServiceLimits }).
		only(forwardedMoney).untilCleared(),
	valueField("hours", ShapeLine, optional, OrNoLimit(ParseHours), Hours.String,
		func(d *Dossier) *Hours { return &d.Terms.Hours }),
	valueField("rate_limit", ShapeLine, optional,
		OrNoLimit(Count(MaxRateLimit)), blankIfZero(strconv.Itoa),
		func(d *Dossier) *int { return &d.Terms.RateLimit }),
)

// flatFeeField must be typed, even if it is nothing, unless there is a
// percentage.
func flatFeeField() Field {
	field := valueField("fee", ShapeMoney, required, ParseMoney, Money.String,
		func(d *Dossier) *Money { return &d.Terms.Fee })
	read := field.read
	field.read = func(d *Dossier, form Form, now time.Time) error {
		rate, _ := ParseRate(form["fee_rate"])
		if IsDash(form["fee"]) || rate > 0 && strings.TrimSpace(form["fee"]) == "" {
			form = Form{"fee": "0"}
		}
		return read(d, form, now)
	}
	return field
}

func limitField(name string, optional bool, at func(*Dossier) *Money) Field {
	parse := ParsePositiveMoney
	if optional {
		parse = OrNoLimit(parse)
	}
	return valueField(name, ShapeMoney, optional, parse, blankIfZero(Money.String), at)
}

func parseRateOrDash(typed string) (Rate, error) {
	if IsDash(typed) {
		return 0, nil
	}
	return ParseRate(typed)
}
