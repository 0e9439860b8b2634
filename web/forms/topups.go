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
