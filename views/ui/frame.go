// Package ui is the components that every page is made of.
package ui

import (
	"context"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
)

var t = locale.T

// Frame is what every page knows about the request that it answers.
type Frame struct {
	Actor    models.Actor
	Provider string
	Demo     bool
	Path     string
	Query    url.Values
	Here     string // where to come back to after choosing a language
	CSRF     string
	Flash    string // the key of a message about what has just been done
	Now      time.Time
	Waiting  int64 // changes that the actor could decide
}

// CSRFField is the hidden input in every form that changes something.
const CSRFField = "csrf_token"

type frameKey struct{}

// WithFrame returns a context to render pages in.
func WithFrame(ctx context.Context, frame Frame) context.Context {
	return context.WithValue(ctx, frameKey{}, frame)
}

// FrameOf returns the frame that a page is rendered in.
func FrameOf(ctx context.Context) Frame {
	frame, _ := ctx.Value(frameKey{}).(Frame)
	return frame
}

// Viewer returns who is looking at the page.
func Viewer(ctx context.Context) models.Actor { return FrameOf(ctx).Actor }

// With returns this list, with its filters, and with one more value.
func (f Frame) With(name, value string) string {
	query := url.Values{}
	for filter, values := range f.Query {
		if filter != "page" && values[0] != "" {
			query[filter] = values
		}
	}
	query.Set(name, value)
	return f.Path + "?" + query.Encode()
}

// Link is a place to go. Its label is already translated.
type Link struct{ Label, URL string }

type destination struct {
	label, path, icon string
	needs             models.Permission
}

type navigationGroup struct {
	label        string
	destinations []destination
}

// navigation returns the destinations that the actor can use, grouped by job.
func (f Frame) navigation() []navigationGroup {
	partners := destination{"title.partners", paths.Partners, "building-2", models.ViewPartner}
	if own := f.Actor.Seats.Sole(); own != 0 {
		partners.label, partners.path = "title.own_partner", paths.Partner(own)
	}
	groups := []navigationGroup{
		{"", []destination{
			{"title.home", paths.Home, "house", models.UseConsole},
			{"title.changes", paths.Changes, "git-pull-request-arrow", models.UseConsole},
		}},
		{"title.business", []destination{
			{"title.applications", paths.Applications, "clipboard-list", models.ViewQueues},
			partners,
			{"title.topups", paths.Topups, "arrow-left-right", models.ViewMoney},
			{"title.wallets", paths.Wallets, "wallet", models.ViewWallets},
			{"title.links", paths.Links, "link", models.ViewLinks},
			{"title.plans", paths.Plans, "package", models.ViewQueues},
		}},
		{"title.finance", []destination{
			{"title.dashboard", paths.Dashboard, "chart-column", models.ViewMoney},
			{"title.stuck", paths.Stuck, "clock", models.ViewBooks},
			{"title.days", paths.Days, "calendar-check", models.ViewBooks},
			{"title.reconciliations", paths.Reconciliations, "scale", models.ViewBooks},
		}},
		{"title.fraud", []destination{
			{"title.cases", paths.Cases, "shield-alert", models.ViewFraud},
			{"title.rules", paths.Rules, "sliders-horizontal", models.ViewFraud},
			{"title.watchlist", paths.Watchlist, "list-x", models.ViewFraud},
		}},
		{"title.integration", []destination{
			{"title.requests", paths.Requests, "activity", models.ViewRequests},
			{"title.callbacks", paths.Callbacks, "webhook", models.ViewCallbacks},
			{"title.upstreams", paths.Upstreams, "plug", models.ViewUpstreams},
			{"title.inventory", paths.Inventory, "key-round", models.ViewQueues},
			{"title.reference", paths.Reference, "book-open", models.ViewPartner},
		}},
		{"title.oversight", []destination{
			{"title.audit", paths.Audit, "scroll-text", models.ViewAudit},
			{"title.integrity", paths.Integrity, "lock", models.ViewAudit},
			{"title.reports", paths.Reports, "file-text", models.ViewReports},
			{"title.evidence_report", paths.EvidenceReport, "list-checks", models.ViewReports},
			{"title.policy_register", paths.ProviderRegister, "library", models.ViewRegister},
		}},
		{"title.operations", []destination{
			{"title.staff", paths.Staff, "users", models.ViewSettings},
			{"title.mail", paths.Mail, "mail", models.ViewSettings},
			{"title.sms", paths.SMS, "message-square", models.ViewSettings},
			{"title.provider_keys", paths.ProviderKeys, "shield-check", models.ViewSettings},
			{"title.continuity", paths.Continuity, "database-backup", models.ViewSettings},
			{"title.firewall", paths.Firewall, "brick-wall", models.ViewSettings},
		}},
	}
	if f.Demo {
		groups = append(groups, navigationGroup{"title.demo", []destination{
			{"title.demo_mail", paths.DemoMail, "inbox", models.UseConsole},
			{"title.demo_sms", paths.DemoSMS, "message-square", models.UseConsole},
		}})
	}
	for i, group := range groups {
		groups[i].destinations = slices.DeleteFunc(group.destinations, func(d destination) bool { return !f.Actor.Can(d.needs) })
	}
	return slices.DeleteFunc(groups, func(group navigationGroup) bool { return len(group.destinations) == 0 })
}

func (f Frame) isAt(d destination) bool {
	return f.Path == d.path || strings.HasPrefix(f.Path, d.path+"/")
}

func otherLanguage(ctx context.Context) models.Language {
	if locale.Of(ctx) == models.English {
		return models.Indonesian
	}
	return models.English
}
