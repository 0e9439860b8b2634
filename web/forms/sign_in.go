package forms

import (
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// SignIn reads an approvals.SignInInput.
func SignIn(form models.Form) approvals.SignInInput {
	r := &reader{form: form}
	input := approvals.SignInInput{
		Policy: models.SignInPolicy{
			Directory: models.Directory{
				Kind:        models.DirectoryKind(form["directory_kind"]),
				Issuer:      form["directory_issuer"],
				ClientID:    form["directory_client"],
				Ranges:      parse(r, "backend_ranges", models.Optional(models.ParseWhitelist)),
				Authorities: form["backend_authorities"],
			},
			PasskeysRequired: form["passkeys_required"] == models.YesNo(true),
		},
		Secret: keys.SecretText(strings.TrimSpace(form["directory_secret"])),
		Reason: form["reason"],
	}
	for _, id := range ticked[string](form["emergency_accounts"]) {
		userID := models.Read(&r.problems, "emergency_accounts", id, models.ParseID)
		input.Emergency = append(input.Emergency, userID)
	}
	input.ParseErrors = r.problems
	return input
}
