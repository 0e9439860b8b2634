package forms

import (
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
)

// Upstream reads an upstream.SettingsInput.
func Upstream(form models.Form) upstream.SettingsInput {
	r := &reader{form: form}
	delay := models.Optional(models.Count(models.MaxStatusDelayMinutes))
	settings := models.UpstreamSettings{
		Name:           form["name"],
		URL:            form["base_url"],
		Paths:          map[models.Service]string{},
		ClientID:       form["client_id"],
		Channel:        form["channel"],
		Signature:      form["signature_kind"],
		AdditionalInfo: form["additional_info"],
		Preset:         form["preset"],
		PartnerID:      form["upstream_partner_id"],
		UnknownCodes:   strings.Split(form["unknown_codes"], "\n"),
	}
	options := models.Optional(models.SomeOf(models.UpstreamOptions))
	settings.Options = parse(r, "upstream_options", options)
	settings.StatusDelayMinutes = parse(r, "status_delay", delay)
	for _, path := range models.UpstreamPaths {
		settings.Paths[path.Service] = form[path.Field]
	}
	input := upstream.SettingsInput{
		Code:     form["wallet"],
		Settings: settings,
		Reason:   form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}
