package forms

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/serviceaccounts"
)

// ServiceAccount reads a serviceaccounts.TermsInput, for a new account.
func ServiceAccount(form models.Form) serviceaccounts.TermsInput {
	r := &reader{form: form}
	notify := models.NotifyScope{
		Services: ticked[models.LimitScope](form["notify_services"]),
		Modes:    ticked[models.Mode](form["notify_modes"]),
	}
	api := ticked[models.APIScope](form["api_scopes"])
	input := serviceaccounts.TermsInput{
		Terms: models.ServiceAccountTerms{
			Name:      form["account_name"],
			Scopes:    models.ServiceAccountScopes{Notify: notify, API: api},
			PartnerID: parse(r, "partner", models.Optional(models.ParseID)),
			Addresses: parse(r, "account_addresses", models.ParseWhitelist),
			LastDay:   form["account_last_day"],
		},
		Reason: form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}

// ServiceAccountReplacement is ServiceAccount with an overlap.
func ServiceAccountReplacement(form models.Form) serviceaccounts.TermsInput {
	input := ServiceAccount(form)
	days := models.Days(0, models.MaxOverlapDays)
	input.Terms.OverlapDays = models.Read(&input.ParseErrors, "overlap_days", form["overlap_days"], days)
	return input
}
