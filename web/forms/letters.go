package forms

import (
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/onboarding"
)

// Letter reads the form that records a recommendation letter.
func Letter(form models.Form) onboarding.LetterInput {
	input := onboarding.LetterInput{
		Number:   form["letter_number"],
		Day:      form["letter_day"],
		Services: models.ServicesIn(form["letter_services"]),
	}
	for typed := range strings.FieldsSeq(strings.ReplaceAll(form["letter_partners"], ",", " ")) {
		id := models.Read(&input.ParseErrors, "letter_partners", typed, models.ParseID)
		input.PartnerIDs = append(input.PartnerIDs, id)
	}
	return input
}
