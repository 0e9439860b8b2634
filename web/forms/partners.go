package forms

import (
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/onboarding"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// ChangeFilter reads an approvals.Filter.
func ChangeFilter(form models.Form) approvals.Filter {
	r := &reader{form: form}
	filter := approvals.Filter{
		Status:    models.ChangeStatus(form["status"]),
		Kind:      models.ChangeKind(form["kind"]),
		PartnerID: parse(r, "partner", models.Optional(models.ParseID)),
		Page:      form["page"],
	}
	filter.ParseErrors = r.problems
	return filter
}

// Application reads an onboarding.ApplicationInput.
func Application(form models.Form) onboarding.ApplicationInput {
	return onboarding.ApplicationInput{
		CompanyName: form["company_name"],
		Name:        form["name"],
		Email:       form["email"],
	}
}

// DocumentDecision reads an onboarding.DecisionInput.
func DocumentDecision(form models.Form) onboarding.DecisionInput {
	r := &reader{form: form}
	input := onboarding.DecisionInput{
		ExpiresOn: parse(r, "expires_on", models.Optional(models.ParseDay)),
		Status:    models.DocumentStatus(form["status"]),
		Reason:    form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}

// Send reads an onboarding.SendInput.
func Send(form models.Form) onboarding.SendInput {
	r := &reader{form: form}
	input := onboarding.SendInput{
		Revision:    version(form["revision"]),
		Reason:      form["reason"],
		EffectiveAt: parse(r, "effective_at", models.Optional(models.ParseMoment)),
		Answers:     Answers(form),
	}
	input.ParseErrors = r.problems
	return input
}

// Answers reads what a proposer has said of each handover.
func Answers(form models.Form) models.Answers {
	answers := models.Answers{}
	for field, typed := range form {
		if answer := models.Identity(typed); slices.Contains(models.Identities, answer) {
			answers[field] = answer
		}
	}
	return answers
}

// Plan reads an onboarding.PlanInput.
func Plan(form models.Form) onboarding.PlanInput {
	return onboarding.PlanInput{
		Terms: form,
		Name:  form["name"],
	}
}

// PartnerFilter reads a partners.Filter.
func PartnerFilter(form models.Form) partners.Filter {
	return partners.Filter{
		Search: form["search"],
		Status: models.PartnerStatus(form["status"]),
		Page:   form["page"],
	}
}

// QueueFilter reads a partners.QueueFilter.
func QueueFilter(form models.Form) partners.QueueFilter {
	return partners.QueueFilter{
		Status: models.PartnerStatus(form["status"]),
		Holder: models.Assignment(form["holder"]),
	}
}
