package forms

import (
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
)

// FraudReport reads a fraud.ReportInput.
func FraudReport(form models.Form) fraud.ReportInput {
	return fraud.ReportInput{
		Customer: form["customer"],
		Reason:   form["reason"],
	}
}

// CaseFilter reads a fraud.CaseFilter.
func CaseFilter(form models.Form) fraud.CaseFilter {
	r := &reader{form: form}
	filter := fraud.CaseFilter{
		Status:     models.CaseStatus(form["status"]),
		Search:     form["search"],
		PartnerID:  parse(r, "partner", models.Optional(models.ParseID)),
		RuleNumber: parse(r, "rule", models.Optional(models.ParseID)),
		Holder:     models.Assignment(form["holder"]),
		Page:       form["page"],
	}
	filter.ParseErrors = r.problems
	return filter
}

// CloseCase reads a fraud.CloseInput.
func CloseCase(form models.Form) fraud.CloseInput {
	return fraud.CloseInput{
		Outcome: models.CaseStatus(form["outcome"]),
		Finding: form["finding"],
	}
}

// Rule reads a fraud.RuleInput.
func Rule(kind models.RuleKind, form models.Form) fraud.RuleInput {
	r := &reader{form: form}
	rule := models.Rule{
		Kind:      kind,
		Version:   version(form["version"]),
		Name:      form["rule_name"],
		Action:    models.RuleAction(form["rule_action"]),
		PartnerID: parse(r, "partner", models.Optional(models.ParseID)),
		Services:  models.RuleScope(form["rule_services"]),
		Score:     parse(r, "score", models.Between(1, models.MaxScore)),
		HoldHours: parse(r, "hold_hours", models.Between(1, models.MaxHoldHours)),
	}
	for _, param := range kind.Params() {
		r.problems.Add(param.Name, param.Parse(&rule.Limits, form[param.Name]))
	}
	input := fraud.RuleInput{
		Rule:   rule,
		Tried:  form["tried"],
		Reason: form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}

// OfRule returns a rule as it would be typed.
func OfRule(rule models.Rule) models.Form {
	form := models.Form{
		"rule_name":   rule.Name,
		"rule_action": string(rule.Action),
		"score":       strconv.Itoa(rule.Score),
		"hold_hours":  strconv.Itoa(rule.HoldHours),
		"version":     strconv.Itoa(rule.Version),
	}
	if rule.PartnerID != 0 {
		form["partner"] = strconv.FormatInt(rule.PartnerID, 10)
	}
	if rule.Services != "" {
		form["rule_services"] = string(rule.Services)
	}
	for _, param := range rule.Kind.Params() {
		form[param.Name] = param.Format(rule.Limits)
	}
	return form
}

// Assignee reads who is to have a case. An id that cannot be read is zero, which
// the command refuses as it does any other that is nobody's.
func Assignee(form models.Form) int64 {
	id, _ := models.ParseID(form["assign_to"])
	return id
}
