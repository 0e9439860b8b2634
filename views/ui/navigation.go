package ui

import (
	"context"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/paths"
)

type destination struct {
	label, path, icon string
	needs             models.Permission
}

type navigationGroup struct {
	label        string
	jobOf        []models.Role
	destinations []destination
}

// shortMenu is how many destinations fit a laptop's screen.
const shortMenu = 14

// navigation returns the destinations that the actor can use, grouped by job. Those of
// features that are not in use are left out.
func (f Frame) navigation() []navigationGroup {
	hidden := func(d destination) bool {
		isIdleBalance := d.label == "field.balance" && !f.Usage.Uses(models.FeatureTopups)
		return !f.Actor.Can(d.needs) || !f.Offers(d.path) || isIdleBalance
	}
	var menu []navigationGroup
	for _, group := range f.fullMenu() {
		group.destinations = slices.DeleteFunc(group.destinations, hidden)
		if len(group.destinations) > 0 {
			menu = append(menu, group)
		}
	}
	hasBalances := f.Usage.Retired(models.FeatureTopups) && f.Actor.Can(models.ViewMoney)
	if hasBalances || len(f.retired()) > 0 {
		records := destination{"title.earlier_records", paths.Records, "inbox", models.UseConsole}
		menu = append(menu, navigationGroup{destinations: []destination{records}})
	}
	return menu
}

// Offers reports whether a page belongs to what the provider uses.
func (f Frame) Offers(path string) bool { return f.Usage.Uses(paths.FeatureOf(path)) }

// retired returns the destinations that have left the actor's menu, but have records.
func (f Frame) retired() []destination {
	var retired []destination
	for _, group := range f.fullMenu() {
		for _, d := range group.destinations {
			hasRecords := f.Usage.Retired(paths.FeatureOf(d.path)) && d.path != paths.DemoSMS
			if hasRecords && f.Actor.Can(d.needs) {
				retired = append(retired, d)
			}
		}
	}
	return retired
}

// RetiredPages returns links to the pages that have left the actor's menu, but have records.
func (f Frame) RetiredPages(ctx context.Context) []Link {
	var links []Link
	for _, d := range f.retired() {
		links = append(links, Link{Label: t(ctx, d.label), URL: d.path})
	}
	return links
}

// fullMenu is a table. A destination's columns are its label, path, icon and
// permission. Its feature, if it has one, is in paths.FeatureOf.
func (f Frame) fullMenu() []navigationGroup {
	groups := staffMenu()
	if f.Own.ID != 0 {
		groups = partnerMenu(f.Own)
	}
	if f.Demo {
		groups = append(groups, navigationGroup{"title.demo", nil, []destination{
			{"title.demo_mail", paths.DemoMail, "inbox", models.UseConsole},
			{"title.demo_sms", paths.DemoSMS, "message-square", models.UseConsole},
		}})
	}
	return groups
}

// partnerMenu is for a PIC of one partner. Keys lead, since partners come for those.
func partnerMenu(own models.Partner) []navigationGroup {
	page := func(below ...string) string { return paths.Partner(own.ID, below...) }
	// The zero permission is nobody's.
	when := func(open bool, permission models.Permission) models.Permission {
		if !open {
			return models.Permission{}
		}
		return permission
	}
	testing := when(!own.Ended(), models.ViewSandbox)
	seated := when(own.Approved() || own.Callable(), models.ViewPartner)
	return []navigationGroup{
		{"", nil, []destination{
			{"title.home", paths.Home, "house", models.UseConsole},
			{"title.keys", page("keys"), "key-round", models.ViewPartner},
			{"title.connection", paths.Connection(own.ID), "plug", when(own.Callable(), models.ViewConnection)},
			{"term.sandbox", page("sandbox"), "flask-conical", testing},
			{"title.go_live", paths.GoLive(own.ID), "list-checks", testing},
			{"title.requests", paths.Requests, "activity", models.ListRequests},
			{"title.callbacks", paths.Callbacks, "webhook", models.ViewCallbacks},
			{"title.reference", paths.Reference, "book-open", models.ViewPartner},
		}},
		{"title.business", []models.Role{models.PartnerUser}, []destination{
			{"title.transactions", paths.Transactions, "arrow-left-right", models.ListTransactions},
			{"field.balance", page("balance"), "banknote", when(own.Approved(), models.ViewMoney)},
			{"title.dashboard", paths.Dashboard, "chart-column", models.ViewMoney},
			{"title.links", paths.Links, "link", models.ViewLinks},
			{"title.own_partner", page(), "building-2", models.ViewPartner},
			{"title.documents", page("documents"), "file-text", models.ViewDocuments},
			{"title.people", page("people"), "users", seated},
			{"title.changes", paths.Changes, "git-pull-request-arrow", models.UseConsole},
		}},
	}
}

// MenuLabelOf returns what a PIC's menu calls one of the pages below their company's,
// or nothing if the menu lacks it.
func (f Frame) MenuLabelOf(ctx context.Context, path string) string {
	for _, group := range f.navigation() {
		for _, d := range group.destinations {
			if d.path == path && path != paths.Partner(f.Own.ID) {
				return t(ctx, d.label)
			}
		}
	}
	return ""
}

// staffMenu serves a PIC of several partners too.
func staffMenu() []navigationGroup {
	return []navigationGroup{
		{"", nil, []destination{
			{"title.home", paths.Home, "house", models.UseConsole},
			{"title.changes", paths.Changes, "git-pull-request-arrow", models.UseConsole},
		}},
		{
			"title.business",
			[]models.Role{models.Officer, models.Supervisor, models.Finance},
			[]destination{
				{"title.applications", paths.Applications, "clipboard-list", models.ViewQueues},
				{"title.partners", paths.Partners, "building-2", models.ViewPartner},
				{"title.partner_reviews", paths.PartnerReviews, "calendar-check", models.ViewQueues},
				{"title.going_live", paths.GoingLive, "list-checks", models.ViewQueues},
				{"title.transactions", paths.Transactions, "arrow-left-right", models.ListTransactions},
				{"title.wallets", paths.Wallets, "wallet", models.ViewWallets},
				{"title.links", paths.Links, "link", models.ViewLinks},
				{"title.plans", paths.Plans, "package", models.ViewQueues},
				{"term.own_questions", paths.Questions, "pencil", models.ViewQueues},
			},
		},
		{"title.finance", []models.Role{models.Finance}, []destination{
			{"title.dashboard", paths.Dashboard, "chart-column", models.ViewMoney},
			{"title.stuck", paths.Stuck, "clock", models.ViewBooks},
			{"title.days", paths.Days, "calendar-check", models.ViewBooks},
			{"title.reconciliations", paths.Reconciliations, "scale", models.ViewBooks},
		}},
		{"title.fraud", []models.Role{models.Risk}, []destination{
			{"title.cases", paths.Cases, "shield-alert", models.ViewFraud},
			{"title.rules", paths.Rules, "sliders-horizontal", models.ViewFraud},
			{"title.watchlist", paths.Watchlist, "list-x", models.ViewFraud},
		}},
		{"title.integration", []models.Role{models.Admin}, []destination{
			{"title.services", paths.Services, "route", models.ViewBackends},
			{"title.backends", paths.Backends, "server", models.ViewBackends},
			{"title.requests", paths.Requests, "activity", models.ListRequests},
			{"title.callbacks", paths.Callbacks, "webhook", models.ViewCallbacks},
			{"title.upstreams", paths.Upstreams, "plug", models.ViewUpstreams},
			{"title.inventory", paths.Inventory, "key-round", models.ViewQueues},
			{"title.reference", paths.Reference, "book-open", models.ViewPartner},
		}},
		{"title.oversight", []models.Role{models.Auditor}, []destination{
			{"title.audit", paths.Audit, "scroll-text", models.ViewAudit},
			{"title.integrity", paths.Integrity, "lock", models.ViewAudit},
			{"title.reports", paths.Reports, "file-text", models.ViewReports},
			{"title.evidence_report", paths.EvidenceReport, "list-checks", models.ViewReports},
			{"title.policy_register", paths.ProviderRegister, "library", models.ViewRegister},
		}},
		{"title.operations", []models.Role{models.Admin}, []destination{
			{"title.staff", paths.Staff, "users", models.ViewSettings},
			{"title.service_accounts", paths.ServiceAccounts, "key-round", models.ViewServiceAccounts},
			{"title.branding", paths.Branding, "pencil", models.ViewSettings},
			{"title.mail", paths.Mail, "mail", models.ViewSettings},
			{"title.sms", paths.SMS, "message-square", models.ViewSettings},
			{"title.feeds", paths.Feeds, "send", models.ViewFeeds},
			{"title.provider_keys", paths.ProviderKeys, "shield-check", models.ViewSettings},
			{"title.continuity", paths.Continuity, "database-backup", models.ViewSettings},
			{"field.allowed_ranges", paths.AllowedRanges, "list-checks", models.ViewSettings},
			{"title.firewall", paths.Firewall, "brick-wall", models.ViewSettings},
		}},
	}
}

func (f Frame) isAt(d destination) bool {
	if d.path == paths.Transactions && strings.HasPrefix(f.Path, paths.Topups) {
		return true
	}
	isUnder := func(path string) bool { return f.Path == path || strings.HasPrefix(f.Path, path+"/") }
	if !isUnder(d.path) {
		return false
	}
	// A partner's own pages lie under one another, and the nearest is the current one.
	for _, group := range partnerMenu(f.Own) {
		for _, other := range group.destinations {
			if len(other.path) > len(d.path) && isUnder(other.path) {
				return false
			}
		}
	}
	return true
}

// startsOpen reports whether a group of the menu starts open. In a long menu,
// only the reader's own jobs do, and the one that they are at.
func (f Frame) startsOpen(group navigationGroup, menu []navigationGroup) bool {
	length := 0
	for _, g := range menu {
		length += len(g.destinations)
	}
	ownJob := slices.Contains(group.jobOf, f.Actor.Role)
	current := slices.ContainsFunc(group.destinations, f.isAt)
	return length <= shortMenu || ownJob || current
}

// MenuKey returns the key of the label that a path has in the staff's menu, if it has one.
func MenuKey(path string) string {
	for _, group := range staffMenu() {
		for _, d := range group.destinations {
			if d.path == path {
				return d.label
			}
		}
	}
	return ""
}
