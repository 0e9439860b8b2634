package forms

import (
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// Client reads an approvals.ClientInput.
func Client(form models.Form) approvals.ClientInput {
	version, _ := strconv.Atoi(form["version"]) // a form without one is refused as stale
	return approvals.ClientInput{
		Name:    form["client_name"],
		Fields:  form,
		Key:     key(form),
		Version: version,
		Reason:  form["reason"],
	}
}

// Narrowing reads an access.NarrowingInput.
func Narrowing(form models.Form) access.NarrowingInput {
	r := &reader{form: form}
	input := access.NarrowingInput{
		Client:    form["client"],
		Services:  parse(r, "services", models.Optional(models.ParseServices)),
		RateLimit: parse(r, "rate_limit", models.Optional(models.Count(models.MaxRateLimit))),
	}
	input.ParseErrors = r.problems
	return input
}
