package forms

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/watchlist"
)

// ListingFilter reads a watchlist.Filter.
func ListingFilter(form models.Form) watchlist.Filter {
	return watchlist.Filter{
		Kind:   models.ListingKind(form["listing_kind"]),
		Source: form["listing_source"],
		Search: form["search"],
		Page:   form["page"],
	}
}

// Listing reads a watchlist.ListingInput.
func Listing(form models.Form) watchlist.ListingInput {
	r := &reader{form: form}
	input := watchlist.ListingInput{
		ExpiresOn: parse(r, "expires_on", models.Optional(models.ParseDay)),
		Kind:      models.ListingKind(form["listing_kind"]),
		Value:     form["listed_value"],
		Source:    form["listing_source"],
	}
	input.ParseErrors = r.problems
	return input
}

// ListImport reads a watchlist.ImportInput.
func ListImport(form models.Form) watchlist.ImportInput {
	r := &reader{form: form}
	input := watchlist.ImportInput{
		ExpiresOn: parse(r, "expires_on", models.Optional(models.ParseDay)),
		Kind:      models.ListingKind(form["listing_kind"]),
		Source:    form["listing_source"],
	}
	input.ParseErrors = r.problems
	return input
}
