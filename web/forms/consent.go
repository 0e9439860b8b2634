package forms

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/consent"
)

// Link reads a consent.LinkInput.
func Link(form models.Form) consent.LinkInput {
	return consent.LinkInput{
		ClientID:    form["partnerId"],
		RedirectURL: form["redirectUrl"],
		Scopes:      form["scopes"],
		State:       form["state"],
	}
}

// LinkFilter reads a consent.Filter.
func LinkFilter(form models.Form) consent.Filter {
	r := &reader{form: form}
	filter := consent.Filter{
		Customer:  form["customer"],
		PartnerID: parse(r, "partner", models.Optional(models.ParseID)),
		Mode:      models.Mode(form["mode"]),
		Page:      form["page"],
	}
	filter.ParseErrors = r.problems
	return filter
}
