package forms

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// MailServer reads an approvals.MailServerInput.
func MailServer(form models.Form) approvals.MailServerInput {
	r := &reader{form: form}
	server := models.MailServer{
		Host:     form["host"],
		Port:     parse(r, "port", models.Count(models.MaxPort)),
		Security: models.MailSecurity(form["security"]),
		Username: form["username"],
		Sender:   form["sender"],
	}
	input := approvals.MailServerInput{
		Server: server,
	}
	input.ParseErrors = r.problems
	return input
}

// SMSGateway reads a models.SMSGateway.
func SMSGateway(form models.Form) models.SMSGateway {
	return models.SMSGateway{
		Format:  models.SMSFormat(form["sms_format"]),
		URL:     form["sms_url"],
		Headers: form["sms_headers"],
		Body:    form["sms_body"],
		Success: form["sms_success"],
	}
}

// Ranges reads an approvals.RangesInput.
func Ranges(form models.Form) approvals.RangesInput {
	r := &reader{form: form}
	input := approvals.RangesInput{
		Ranges: parse(r, "allowed_ranges", models.Optional(models.ParseWhitelist)),
		Reason: form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}

// Staff reads an approvals.StaffInput.
func Staff(form models.Form) approvals.StaffInput {
	r := &reader{form: form}
	input := approvals.StaffInput{
		AccessEnds: parse(r, "access_ends", models.Optional(models.ParseDay)),
		Name:       form["name"],
		Email:      form["email"],
		Role:       models.Role(form["role"]),
	}
	input.ParseErrors = r.problems
	return input
}

// Role reads an approvals.RoleInput.
func Role(form models.Form) approvals.RoleInput {
	r := &reader{form: form}
	input := approvals.RoleInput{
		AccessEnds: parse(r, "access_ends", models.Optional(models.ParseDay)),
		Role:       models.Role(form["role"]),
		Reason:     form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}
