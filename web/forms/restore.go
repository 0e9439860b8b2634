package forms

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
)

// Reopening reads a restores.ReopeningInput.
func Reopening(form models.Form) restores.ReopeningInput {
	return restores.ReopeningInput{
		RepeatsChecked: form["repeats_checked"] == models.YesNo(true),
		Reason:         form["reason"],
	}
}
