package forms

import (
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/topups"
)

// Review reads a topups.ReviewInput.
func Review(form models.Form) topups.ReviewInput {
	return topups.ReviewInput{
		Verdict: models.HoldVerdict(form["verdict"]),
		Reason:  form["reason"],
	}
}

// ReviewAll reads a topups.ReviewAllInput.
func ReviewAll(form models.Form) topups.ReviewAllInput {
	var references []string
	if form["held_topups"] != "" {
		references = strings.Split(form["held_topups"], ",")
	}
	return topups.ReviewAllInput{
		ReviewInput: Review(form),
		References:  references,
	}
}

// TopupFilter reads a topups.Filter.
func TopupFilter(form models.Form) topups.Filter {
	r := &reader{form: form}
	filter := topups.Filter{
		PartnerID:  parse(r, "partner", models.Optional(models.ParseID)),
		Mode:       models.Mode(form["mode"]),
		Status:     models.TopupStatus(form["status"]),
		Period:     r.period(),
		AmountFrom: parse(r, "amount_from", models.Optional(models.ParseMoney)),
		AmountTo:   parse(r, "amount_to", models.Optional(models.ParsePositiveMoney)),
		Wallet:     form["wallet"],
		Customer:   form["customer"],
		Reference:  form["reference"],
		Cause:      form["cause"],
		Page:       form["page"],
	}
	filter.ParseErrors = r.problems
	return filter
}

// Settlement reads a topups.SettlementInput.
func Settlement(form models.Form) topups.SettlementInput {
	return topups.SettlementInput{
		Status:   models.TopupStatus(form["status"]),
		Evidence: form["evidence"],
	}
}

// StuckFilter reads a topups.StuckFilter.
func StuckFilter(form models.Form) topups.StuckFilter {
	return topups.StuckFilter{
		Wallet: form["wallet"],
		Page:   form["page"],
	}
}

// TrendFilter reads a topups.TrendFilter.
func TrendFilter(form models.Form) topups.TrendFilter {
	r := &reader{form: form}
	filter := topups.TrendFilter{
		PartnerID: parse(r, "partner", models.Optional(models.ParseID)),
		Days:      parse(r, "days", models.Optional(models.Days(1, topups.MaxTrendDays))),
	}
	filter.ParseErrors = r.problems
	return filter
}
