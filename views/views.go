// Package views is the console's pages. Each is given nouns, and knows nothing
// of HTTP or of the database.
package views

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
)

//go:generate go run github.com/a-h/templ/cmd/templ generate

var t = locale.T

func can(ctx context.Context, permission models.Permission) bool {
	return ui.Viewer(ctx).Can(permission)
}

func canFor(ctx context.Context, permission models.Permission, partnerID int64) bool {
	return ui.Viewer(ctx).CanFor(permission, partnerID)
}

func uses(ctx context.Context, feature models.Feature) bool {
	return ui.FrameOf(ctx).Usage.Uses(feature)
}

// topsUp reports whether a partner's sandbox has top-ups that Gerbang books.
func topsUp(ctx context.Context, partner models.Partner) bool {
	granted := partner.AsItRuns().Dossier.Connection.Services
	isTopup := func(s models.Service) bool { return slices.Contains(models.TopupServices, s) }
	return uses(ctx, models.FeatureTopups) && slices.ContainsFunc(granted, isTopup)
}

func now(ctx context.Context) time.Time { return ui.FrameOf(ctx).Now }

// link returns a link whose label is the message of key.
func link(ctx context.Context, key, url string) ui.Link {
	return ui.Link{Label: t(ctx, key), URL: url}
}

// onlyIf returns the link, or with no right to follow it only its label.
func onlyIf(allowed bool, link ui.Link) ui.Link {
	if !allowed {
		link.URL = ""
	}
	return link
}

func toPartner(partner models.Partner) ui.Link {
	return ui.Link{Label: partner.Name, URL: paths.Partner(partner.ID)}
}

func partnerChoices(partners []models.Partner) []ui.Choice {
	choices := make([]ui.Choice, len(partners))
	for i, partner := range partners {
		choices[i] = ui.Choice{Value: strconv.FormatInt(partner.ID, 10), Label: partner.Name}
	}
	return choices
}

// toObject names the thing that an event or a change is about, and links to it
// for a reader who may see it.
func toObject(ctx context.Context, object models.Object, partnerID int64) ui.Link {
	id, _ := strconv.ParseInt(object.ID, 10, 64)
	named := func(url string) ui.Link { return ui.Link{Label: object.Name, URL: url} }
	switch object.Kind {
	case models.ObjectPartner:
		allowed := id != 0 && canFor(ctx, models.ViewPartner, id)
		return onlyIf(allowed, named(paths.Partner(id)))
	case models.ObjectClient:
		return named(paths.Partner(partnerID, "keys"))
	case models.ObjectPackage:
		return named(paths.Package(id))
	case models.ObjectCredential:
		return named(paths.Credential(id))
	case models.ObjectUser:
		return named(paths.Person(id))
	case models.ObjectWallet:
		return named(paths.Wallet(id))
	case models.ObjectConsent:
		return named(paths.Link(object.ID))
	case models.ObjectChange:
		return ui.Link{Label: t(ctx, "title.change", "Number", object.ID), URL: paths.Change(id)}
	case models.ObjectTopup:
		return ui.Link{Label: object.ID, URL: paths.Topup(object.ID)}
	case models.ObjectTransaction:
		return ui.Link{Label: object.ID, URL: paths.Transaction(object.ID)}
	case models.ObjectDocument:
		return onlyIf(canFor(ctx, models.ViewDocuments, partnerID), named(paths.Document(id)))
	case models.ObjectPlan:
		return named(paths.Plans)
	case models.ObjectCallback:
		return named(paths.Callback(id))
	case models.ObjectUpstream: // which a proposal may be the first to name
		return named(paths.Upstreams)
	case models.ObjectServiceAccount:
		return named(paths.ServiceAccount(id))
	case models.ObjectProposedServiceAccount:
		return named(paths.ServiceAccounts)
	case models.ObjectBackend:
		return toNamedBackend(ctx, object.ID)
	case models.ObjectFeed:
		return onlyIf(can(ctx, models.ViewFeeds), named(paths.Feeds))
	case models.ObjectDay:
		return ui.Link{Label: locale.Day(ctx, object.ID), URL: paths.Day(object.ID)}
	case models.ObjectReconciliation:
		return named(paths.Reconciliation(id))
	case models.ObjectAccessReview:
		return ui.Link{Label: reviewTitle(ctx, object.Name), URL: paths.Review(id)}
	case models.ObjectRegisterEntry:
		return named(paths.RegisterEntry(id))
	case models.ObjectCase:
		return toCase(ctx, id)
	case models.ObjectRule:
		return ui.Link{Label: message(ctx, object.Name), URL: paths.Rule(id)}
	case models.ObjectListing: // which may be gone
		return named(paths.With(paths.Watchlist, "listing_source", object.Name))
	case models.ObjectSetting:
		isCatalogue := object.Is(models.CatalogueSetting) && can(ctx, models.ViewBackends)
		return onlyIf(isCatalogue, ui.Link{Label: locale.Term(ctx, object.ID), URL: paths.Services})
	default:
		return named("")
	}
}

// task returns a task whose button says the same as its title.
func task(ctx context.Context, title, intro string, back ui.Link) ui.Task {
	return ui.Task{Title: t(ctx, title), Intro: t(ctx, intro), Submit: t(ctx, title), Back: back}
}

// proposal is the task of proposing a change.
func proposal(ctx context.Context, title, intro string, back ui.Link) ui.Task {
	return ui.Task{
		Title:  t(ctx, title),
		Intro:  t(ctx, intro),
		Submit: t(ctx, "action.propose"),
		Back:   back,
	}
}

// grantsTask is the task of editing a list of grants. Whether that takes a second person
// depends on what is typed, so its page ends with grantsOutcome.
func grantsTask(ctx context.Context, title, intro string, back ui.Link) ui.Task {
	editing := task(ctx, title, intro, back)
	editing.Submit = t(ctx, "action.apply_or_propose")
	return editing
}

// dangerousTask is the task of taking something away from a partner. Its intro
// is given the partner's name.
func dangerousTask(ctx context.Context, title, intro string, partner models.Partner) ui.Task {
	return ui.Task{
		Title:  t(ctx, title),
		Intro:  t(ctx, intro, "Partner", partner.Name),
		Submit: t(ctx, title),
		Back:   toPartner(partner),
		Danger: true,
	}
}

func sectionTitle(ctx context.Context, section models.Section) string {
	if section == models.SectionTerms && !asks(ctx, "fee") {
		return t(ctx, "title.limits_only")
	}
	return t(ctx, "section."+string(section))
}

// TaskListOf returns where a partner's draft is listed section by section. For
// an application, that is its first page.
func TaskListOf(partner models.Partner) string {
	if partner.Approved() {
		return paths.Partner(partner.ID, "edit")
	}
	return paths.Partner(partner.ID)
}
