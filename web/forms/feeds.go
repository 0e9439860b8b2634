package forms

import (
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/feeds"
)

// Feed reads a feeds.SettingsInput.
func Feed(form models.Form) feeds.SettingsInput {
	r := &reader{form: form}
	input := feeds.SettingsInput{
		Code: form["feed_code"],
		Settings: models.FeedSettings{
			Transport:   models.FeedTransport(form["feed_transport"]),
			Address:     form["feed_address"],
			Kinds:       ticked[models.FeedKind](form["feed_kinds"]),
			Numbers:     models.FeedNumbers(form["feed_numbers"]),
			Ranges:      parse(r, "backend_ranges", models.Optional(models.ParseWhitelist)),
			Authorities: form["backend_authorities"],
		},
		Secret: keys.SecretText(strings.TrimSpace(form["feed_secret"])),
		Reason: form["reason"],
	}
	input.ParseErrors = r.problems
	return input
}
