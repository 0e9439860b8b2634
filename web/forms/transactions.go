package forms

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/traffic"
)

// TransactionFilter reads a traffic.Filter.
func TransactionFilter(form models.Form) traffic.Filter {
	r := &reader{form: form}
	filter := traffic.Filter{
		ClientID:   form["client_id"],
		PartnerID:  parse(r, "partner", models.Optional(models.ParseID)),
		Mode:       models.Mode(form["mode"]),
		Status:     models.TransactionStatus(form["status"]),
		Service:    models.LimitScope(form["service"]),
		Period:     r.period(),
		AmountFrom: parse(r, "amount_from", models.Optional(models.ParseMoney)),
		AmountTo:   parse(r, "amount_to", models.Optional(models.ParsePositiveMoney)),
		Wallet:     form["wallet"],
		Backend:    form["backend"],
		Customer:   form["customer"],
		Reference:  form["reference"],
		Cause:      form["cause"],
		Page:       form["page"],
	}
	filter.ParseErrors = r.problems
	return filter
}

// TopupFilter is TransactionFilter for the top-ups alone.
func TopupFilter(form models.Form) traffic.Filter {
	filter := TransactionFilter(form)
	filter.TopupsOnly = true
	return filter
}

// TrendFilter reads a traffic.TrendFilter.
func TrendFilter(form models.Form) traffic.TrendFilter {
	r := &reader{form: form}
	filter := traffic.TrendFilter{
		PartnerID: parse(r, "partner", models.Optional(models.ParseID)),
		Days:      parse(r, "days", models.Optional(models.Days(1, traffic.MaxTrendDays))),
	}
	filter.ParseErrors = r.problems
	return filter
}
