package forms

import (
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
)

// Backend reads a backends.SettingsInput.
func Backend(form models.Form) backends.SettingsInput {
	r := &reader{form: form}
	settings := models.BackendSettings{
		Name:           form["name"],
		URL:            form["base_url"],
		SandboxURL:     form["sandbox_url"],
		Ranges:         parse(r, "backend_ranges", models.Optional(models.ParseWhitelist)),
		TimeoutSeconds: parse(r, "timeout_seconds", models.Count(models.MaxBackendSeconds)),
		MaxCalls:       parse(r, "max_calls", models.Count(models.MaxBackendCalls)),
		UnknownCodes:   strings.Split(form["unknown_codes"], "\n"),
		Authorities:    form["backend_authorities"],
		Certificate:    form["backend_certificate"],
	}
	input := backends.SettingsInput{
		Code:     form["backend"],
		Settings: settings,
		Key:      keys.SecretText(strings.TrimSpace(form["backend_key"])),
		Reason:   form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}

// Routing reads a catalogue.RoutingInput.
func Routing(form models.Form) catalogue.RoutingInput {
	return catalogue.RoutingInput{
		Groups:      ticked[models.ServiceGroup](form["whole_groups"]),
		Services:    ticked[models.Service](form["services"]),
		Destination: models.Destination(form["destination"]),
		Reason:      form["reason"],
	}
}

// ServiceDefinition reads a catalogue.DefinitionInput.
func ServiceDefinition(form models.Form) catalogue.DefinitionInput {
	return catalogue.DefinitionInput{
		Code:           form["service_code"],
		Name:           form["service_name"],
		Group:          models.ServiceGroup(form["service_group"]),
		CalledBy:       models.CalledBy(form["called_by"]),
		Methods:        ticked[string](form["service_methods"]),
		Paths:          form["service_paths"],
		ExtraPaths:     form["extra_paths"],
		AmountField:    form["amount_field"],
		ReferenceField: form["reference_field"],
		Reason:         form["reason"],
	}
}

// ServiceFilter reads a catalogue.Filter.
func ServiceFilter(form models.Form) catalogue.Filter {
	return catalogue.Filter{
		Group:       models.ServiceGroup(form["service_group"]),
		Destination: models.Destination(form["destination"]),
	}
}

// ticked reads the values of the checkboxes that share a name.
func ticked[T ~string](typed string) []T {
	var values []T
	for value := range strings.SplitSeq(typed, ",") {
		if value != "" {
			values = append(values, T(value))
		}
	}
	return values
}
