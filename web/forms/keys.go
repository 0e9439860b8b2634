package forms

import (
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// Endpoint reads an access.EndpointInput.
func Endpoint(form models.Form) access.EndpointInput {
	return access.EndpointInput{
		Client:         form["client"],
		CallbackURL:    form["callback_url"],
		CallbackFormat: models.CallbackFormat(form["callback_format"]),
	}
}

// InventoryFilter reads an access.InventoryFilter.
func InventoryFilter(form models.Form) access.InventoryFilter {
	r := &reader{form: form}
	filter := access.InventoryFilter{
		Kind:      models.CredentialKind(form["credential"]),
		Mode:      models.Mode(form["mode"]),
		PartnerID: parse(r, "partner", models.Optional(models.ParseID)),
		Concern:   models.Concern(form["concern"]),
		Page:      form["page"],
	}
	filter.ParseErrors = r.problems
	return filter
}

// ClientFilter reads an access.ClientFilter.
func ClientFilter(form models.Form) access.ClientFilter {
	r := &reader{form: form}
	filter := access.ClientFilter{
		PartnerID: parse(r, "partner", models.Optional(models.ParseID)),
		Mode:      models.Mode(form["mode"]),
		Page:      form["page"],
	}
	filter.ParseErrors = r.problems
	return filter
}

// key reads an access.KeyInput.
func key(form models.Form) access.KeyInput {
	return access.KeyInput{
		PublicKey: form["public_key"],
		Proof:     form["proof"],
	}
}

// EndCredential reads an access.EndInput.
func EndCredential(form models.Form) access.EndInput {
	return access.EndInput{
		Understood: form["understood"] != "",
		Ending:     models.Ending(form["ending"]),
		Reason:     form["reason"],
	}
}

// Sandbox reads an access.SandboxInput.
func Sandbox(form models.Form) access.SandboxInput {
	r := &reader{form: form}
	input := access.SandboxInput{
		Name:      form["client_name"],
		Key:       key(form),
		Delivery:  models.Delivery(form["delivery"]),
		Addresses: parse(r, "addresses", models.Optional(models.ParseWhitelist)),
	}
	input.ParseErrors = r.problems
	return input
}

// SandboxKey reads an access.SandboxKeyInput.
func SandboxKey(form models.Form) access.SandboxKeyInput {
	r := &reader{form: form}
	input := access.SandboxKeyInput{
		Client:  form["client"],
		Key:     key(form),
		Overlap: r.overlap(),
	}
	input.ParseErrors = r.problems
	return input
}

// SandboxSecret reads an access.SandboxSecretInput.
func SandboxSecret(form models.Form) access.SandboxSecretInput {
	r := &reader{form: form}
	input := access.SandboxSecretInput{
		Client:   form["client"],
		Delivery: models.Delivery(form["delivery"]),
		Overlap:  r.overlap(),
	}
	input.ParseErrors = r.problems
	return input
}

// Rehearsal reads an access.RehearsalInput.
func Rehearsal(form models.Form) access.SandboxRequestInput {
	r := &reader{form: form}
	input := access.SandboxRequestInput{
		Client:           form["client"],
		Service:          models.Service(form["service"]),
		PartnerReference: form["partner_reference"],
		Customer:         form["customer"],
		Method:           form["request_method"],
		Target:           form["target"],
		Body:             form["request_body"],
		CustomerToken:    form["consumer_token"],
	}
	input.ByFields = ByFields(input.Service, form)
	if input.ByFields && input.Service != models.ServiceTopupStatus {
		input.Amount = parse(r, "amount", models.ParseMoney)
	}
	input.ParseErrors = r.problems
	return input
}

// ByFields reports whether the workbench has a service as a top-up's fields, and not as JSON.
func ByFields(service models.Service, form models.Form) bool {
	return slices.Contains(models.TopupServices, service) && form["editor"] != "json"
}

// LiveKey reads an approvals.KeyInput.
func LiveKey(form models.Form) approvals.KeyInput {
	r := &reader{form: form}
	input := approvals.KeyInput{
		Client:  form["client"],
		Key:     key(form),
		Overlap: r.overlap(),
		Reason:  form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}

// LiveSecret reads an approvals.SecretInput.
func LiveSecret(form models.Form) approvals.SecretInput {
	r := &reader{form: form}
	input := approvals.SecretInput{
		Client:  form["client"],
		Overlap: r.overlap(),
		Reason:  form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}

// KeyPolicy reads an approvals.KeyPolicyInput.
func KeyPolicy(form models.Form) approvals.KeyPolicyInput {
	r := &reader{form: form}
	days := models.Days(access.PolicyNotice, approvals.MaxKeyAgeDays)
	input := approvals.KeyPolicyInput{
		MaxAgeDays: parse(r, "max_age_days", models.Optional(days)),
		Reason:     form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}

// ProviderKey reads an approvals.ProviderKeyInput.
func ProviderKey(form models.Form) approvals.ProviderKeyInput {
	r := &reader{form: form}
	input := approvals.ProviderKeyInput{
		ProviderKey: models.ProviderKeyKind(form["provider_key"]),
		NoticeDays:  parse(r, "notice_days", models.Days(0, approvals.MaxNoticeDays)),
		Reason:      form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}

// Address reads an access.AddressInput.
func Address(form models.Form) access.AddressInput {
	r := &reader{form: form}
	input := access.AddressInput{
		Entries: parse(r, "whitelist_entry", models.ParseWhitelist),
		Label:   form["address_label"],
		Reason:  form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}
