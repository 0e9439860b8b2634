package forms

import (
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// KeyImport reads an approvals.KeyImportInput.
func KeyImport(form models.Form) approvals.KeyImportInput {
	r := &reader{form: form}
	input := approvals.KeyImportInput{
		PrivateKey: keys.SecretText(form["provider_secret"]),
		Passphrase: keys.SecretText(form["pgp_password"]),
		NoticeDays: parse(r, "notice_days", models.Days(0, approvals.MaxNoticeDays)),
		Reason:     form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}
