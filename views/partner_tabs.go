package views

import (
	"context"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
)

// partnerTabs groups the pages of a partner that the viewer can open.
func partnerTabs(ctx context.Context, partner models.Partner) []ui.Tab {
	page := func(shown bool, label string, below ...string) ui.Link {
		return onlyIf(shown, link(ctx, label, paths.Partner(partner.ID, below...)))
	}
	may := func(permission models.Permission) bool { return canFor(ctx, permission, partner.ID) }
	approved := partner.Approved()
	testing := !partner.Ended() && may(models.ViewSandbox)
	atBalance := ui.FrameOf(ctx).Path == paths.Partner(partner.ID, "balance")
	hasBalance := uses(ctx, models.FeatureTopups) || atBalance

	tabs := []ui.Tab{
		{
			page(approved, "title.overview"),
			page(!approved, "title.application"),
			page(approved && may(models.ViewAlerts), "title.alerts", "alerts"),
			page(can(ctx, models.ViewQueues), "title.notes", "notes"),
		},
		{
			page(approved, "title.dossier", "dossier"),
			page(may(models.ViewDocuments), "title.documents", "documents"),
			page(approved && may(models.ViewDocuments), "title.policies", "register"),
			page(approved && !partner.Ended() && may(models.ViewReview), "title.partner_review", "review"),
			page(can(ctx, models.ViewAudit), "title.as_of", "as-of"),
		},
		{page(approved || partner.Callable(), "title.people", "people")},
		{page(true, "title.keys", "keys")},
		{page((approved || partner.Callable()) && may(models.ViewConnection), "title.connection", "connection")},
		{page(testing, "term.sandbox", "sandbox"), page(testing, "title.go_live", "sandbox", "go-live")},
		{page(approved && hasBalance && may(models.ViewMoney), "field.balance", "balance")},
	}
	for i, tab := range tabs {
		tabs[i] = slices.DeleteFunc(tab, func(page ui.Link) bool { return page.URL == "" })
	}
	return slices.DeleteFunc(tabs, func(tab ui.Tab) bool { return len(tab) == 0 })
}

// companyTabs has a tab for each page of their company that is not in a PIC's menu.
func companyTabs(ctx context.Context, partner models.Partner) []ui.Tab {
	var tabs []ui.Tab
	for _, page := range slices.Concat(partnerTabs(ctx, partner)...) {
		if ui.FrameOf(ctx).MenuLabelOf(ctx, page.URL) == "" {
			tabs = append(tabs, ui.Tab{page})
		}
	}
	return tabs
}
