package views

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
)

// PartnerDesk is how a partner stands, for its people's home page and for its overview.
// What the viewer may not see is left empty.
type PartnerDesk struct {
	models.Partner
	Keyring    Keyring
	Connection Connection
	Review     models.ReviewStatus
	Register   models.Register
	Refusals   models.Page[models.APIRequest] // of live requests, in the last 24 hours
	Test       models.FunctionalTest          // until it is live
}

// IsLive reports whether the partner has ever made a live call.
func (d PartnerDesk) IsLive() bool {
	return d.Channel == models.MovedIn && d.Approved() ||
		slices.ContainsFunc(d.Keyring.Credentials, func(c models.Credential) bool {
			return c.Mode == models.Live && !c.FirstUsedAt.IsZero()
		})
}

// working returns the live keys and secrets that work now.
func (d PartnerDesk) working(ctx context.Context) []models.Credential {
	return slices.DeleteFunc(slices.Clone(d.Keyring.Credentials), func(c models.Credential) bool {
		return c.Mode != models.Live || !c.LiveAt(now(ctx))
	})
}

// collectable returns the packages that wait for the viewer.
func (d PartnerDesk) collectable(ctx context.Context) []models.KeyPackage {
	return slices.DeleteFunc(slices.Clone(d.Keyring.Packages), func(p models.KeyPackage) bool {
		return d.Ended() || !p.Waiting(now(ctx)) || p.CheckCollector(ui.Viewer(ctx)) != nil
	})
}

func (d PartnerDesk) hasUnlistedCallers() bool {
	return slices.ContainsFunc(d.Connection.Addresses, func(client models.ClientAddresses) bool {
		return len(client.Refused) > 0
	})
}

// A dueItem is something that ends, or must be done, on a day.
type dueItem struct {
	ui.Link
	Day string
}

// due returns what has a last day, the soonest first.
func (d PartnerDesk) due(ctx context.Context) []dueItem {
	var items []dueItem
	add := func(day, label, url string) {
		if day != "" && !d.Ended() {
			items = append(items, dueItem{Link: ui.Link{Label: label, URL: url}, Day: day})
		}
	}
	for _, c := range d.working(ctx) {
		end, why := c.End()
		key := "text.due_credential"
		if why == models.Uncollected {
			key = "text.due_package"
		}
		name := locale.Term(ctx, c.Kind) + " " + c.Short()
		add(models.DayOrBlank(end), t(ctx, key, "Name", name), paths.Credential(c.ID))
	}
	dossier := paths.Partner(d.ID, "dossier")
	add(models.DayOrBlank(d.Dossier.PGPKey.Expires), t(ctx, "text.due_pgp_key"), dossier)
	add(d.Dossier.Agreement.EndsOn, t(ctx, "text.due_agreement"), dossier)
	add(models.DayOrBlank(d.Review.DueAt), t(ctx, "title.partner_review"), paths.PartnerReview(d.ID))
	add(d.CompleteBy, t(ctx, "text.due_papers"), paths.Partner(d.ID))
	for _, document := range d.Dossier.Documents {
		label := t(ctx, "text.due_document", "Name", ui.Label(ctx, document.Item))
		add(document.ExpiresOn, label, dossier)
	}
	for _, entry := range d.Register.Lines() {
		add(entry.ReviewBy, t(ctx, "text.due_policy", "Name", entry.Title), paths.RegisterEntry(entry.ID))
	}
	slices.SortStableFunc(items, func(a, b dueItem) int { return cmp.Compare(a.Day, b.Day) })
	return items
}

// soon is how far ahead a last day deserves a warning.
const soon = 30 * 24 * time.Hour

// A gauge is the state of one thing that a live partner depends on.
type gauge struct {
	ui.Link
	Tone        ui.Tone
	State, Line string
}

// gauges returns those that the viewer may see.
func (d PartnerDesk) gauges(ctx context.Context) []gauge {
	gauges := []gauge{d.keysGauge(ctx)}
	if canFor(ctx, models.ViewRequests, d.ID) {
		gauges = append(gauges, d.requestsGauge(ctx))
	}
	if canFor(ctx, models.ViewConnection, d.ID) {
		gauges = append(gauges, d.whitelistGauge(ctx))
	}
	if canFor(ctx, models.ViewCallbacks, d.ID) {
		gauges = append(gauges, d.callbacksGauge(ctx))
	}
	return gauges
}

func (g gauge) says(tone ui.Tone, state string) gauge {
	g.Tone = tone
	g.State = state
	return g
}

func (d PartnerDesk) keysGauge(ctx context.Context) gauge {
	working := d.working(ctx)
	g := gauge{
		Link: link(ctx, "title.keys", paths.Partner(d.ID, "keys")),
		Line: t(ctx, "text.keys_working", "Count", locale.Number(ctx, len(working))),
	}
	lacks := slices.ContainsFunc(d.Keyring.Clients, func(c models.Client) bool {
		missing := missingCredentialKinds(ctx, d.Partner, c, d.Keyring.Credentials)
		return c.Mode == models.Live && len(missing) > 0
	})
	exposed := slices.ContainsFunc(d.Keyring.Credentials, func(c models.Credential) bool {
		return c.Ending == models.Revoked && len(d.Keyring.secretsUnder(ctx, c)) > 0
	})
	endsSoon := slices.ContainsFunc(working, func(c models.Credential) bool {
		end, _ := c.End()
		return !end.IsZero() && end.Sub(now(ctx)) < soon
	})
	switch {
	case lacks:
		return g.says(ui.Bad, t(ctx, "text.state_key_missing"))
	case exposed:
		return g.says(ui.Bad, t(ctx, "text.state_exposed"))
	case d.Status == models.PartnerSuspended:
		g.Line = t(ctx, "text.keys_suspended")
		return g.says(ui.ToneOf(d.Status), locale.Term(ctx, d.Status))
	case endsSoon:
		return g.says(ui.Caution.With("clock"), t(ctx, "text.state_ends_soon"))
	}
	return g.says(ui.Good, t(ctx, "text.state_working"))
}

func (d PartnerDesk) requestsGauge(ctx context.Context) gauge {
	var today int64
	for _, c := range d.Keyring.Credentials {
		if c.Mode == models.Live {
			today += c.Today
		}
	}
	log := paths.With(paths.Requests, "partner", d.Object().ID, "mode", string(models.Live))
	g := gauge{
		Link: link(ctx, "title.requests", log),
		Line: t(ctx, "text.signed_today", "Count", locale.Number(ctx, today)),
	}
	if len(d.Refusals.Items) == 0 && today == 0 {
		return g.says(ui.Neutral.With("moon"), t(ctx, "text.state_quiet"))
	}
	if len(d.Refusals.Items) == 0 {
		return g.says(ui.Good, t(ctx, "text.state_none_refused"))
	}
	count := locale.Number(ctx, len(d.Refusals.Items))
	if d.Refusals.Older != "" {
		count += "+"
	}
	g.URL = paths.With(log, "outcome", string(models.RequestRefused))
	return g.says(ui.Caution, t(ctx, "text.state_refused", "Count", count))
}

func (d PartnerDesk) whitelistGauge(ctx context.Context) gauge {
	var listed, proposed, refused int
	for _, client := range d.Connection.Addresses {
		if client.Mode == models.Live {
			listed += len(client.Listed)
			proposed += len(client.Proposed)
			refused += len(client.Refused)
		}
	}
	g := gauge{
		Link: link(ctx, "field.whitelist", paths.Connection(d.ID)),
		Line: t(ctx, "text.entries_listed", "Count", locale.Number(ctx, listed)),
	}
	switch {
	case refused > 0:
		return g.says(ui.Caution, t(ctx, "text.state_unlisted", "Count", locale.Number(ctx, refused)))
	case proposed > 0:
		return g.says(ui.Info.With("clock"), locale.Term(ctx, models.ChangeAwaiting))
	}
	return g.says(ui.Good, t(ctx, "text.state_in_force"))
}

func (d PartnerDesk) callbacksGauge(ctx context.Context) gauge {
	var on, failing, delivered bool
	var waiting int64
	for _, endpoint := range d.Connection.Endpoints {
		if endpoint.Mode == models.Live && endpoint.On() {
			on = true
			failing = failing || endpoint.Failing()
			delivered = delivered || !endpoint.LastDeliveredAt.IsZero()
			waiting += endpoint.Waiting()
		}
	}
	g := gauge{
		Link: link(ctx, "title.callbacks", paths.Connection(d.ID)),
		Line: t(ctx, "text.callbacks_waiting", "Count", locale.Number(ctx, waiting)),
	}
	switch {
	case !on:
		g.Line = t(ctx, "text.no_callback_url")
		return g.says(ui.Neutral.With("circle-dashed"), locale.Term(ctx, "off"))
	case failing:
		return g.says(ui.Bad, locale.Term(ctx, "failing"))
	case !delivered:
		return g.says(ui.Neutral.With("circle-dashed"), t(ctx, "text.never_delivered"))
	}
	return g.says(ui.Good, locale.Term(ctx, models.CallbackDelivered))
}
