package views

import (
	"context"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
)

// A liveStep is one thing that a partner does on its way to live traffic.
type liveStep struct {
	Title, Text string
	Done        bool
	Ready       bool    // nothing that comes before it is still lacking
	Action      ui.Link // with no URL if the viewer cannot take it
	Doers       models.Permission
}

// steps returns the way to live traffic, without what the viewer cannot know of.
func (d PartnerDesk) steps(ctx context.Context) []liveStep {
	steps := []liveStep{d.applicationStep(ctx), d.packageStep(ctx), d.sandboxStep(ctx)}
	if canFor(ctx, models.ViewSandbox, d.ID) && (len(d.Test) > 0 || !d.Callable()) {
		steps = append(steps, d.testStep(ctx))
	}
	if d.Approved() && topsUp(ctx, d.Partner) && canFor(ctx, models.ViewMoney, d.ID) {
		steps = append(steps, liveStep{
			Title:  t(ctx, "title.step_fund"),
			Text:   t(ctx, "text.step_fund"),
			Done:   d.Keyring.Clients[0].Balance > 0,
			Ready:  true,
			Action: link(ctx, "field.balance", paths.Partner(d.ID, "balance")),
		})
	}
	return append(steps, liveStep{
		Title:  t(ctx, "title.step_call"),
		Text:   t(ctx, "text.step_call"),
		Ready:  d.Approved(),
		Action: link(ctx, "title.reference", paths.Reference),
	})
}

// nextStep returns the first step that can be taken, or else the first that is not done.
func nextStep(steps []liveStep) int {
	if at := slices.IndexFunc(steps, func(s liveStep) bool { return s.Ready && !s.Done }); at >= 0 {
		return at
	}
	return slices.IndexFunc(steps, func(s liveStep) bool { return !s.Done })
}

func (d PartnerDesk) applicationStep(ctx context.Context) liveStep {
	step := liveStep{
		Title:  t(ctx, "title.step_apply"),
		Done:   d.Approved(),
		Ready:  d.Status == models.PartnerDraft || d.Status == models.PartnerReturned,
		Action: link(ctx, "action.open_application", paths.Partner(d.ID)),
	}
	if !step.Done {
		step.Text = t(ctx, "stage."+string(d.Status))
	}
	return step
}

func (d PartnerDesk) packageStep(ctx context.Context) liveStep {
	step := liveStep{
		Title: t(ctx, "title.step_package"),
		Text:  t(ctx, "text.step_package"),
		Ready: d.Approved(),
		Doers: models.ReceivePackage,
		Done: slices.ContainsFunc(d.working(ctx), func(c models.Credential) bool {
			return c.Kind == models.SecretCredential && c.CollectBy.IsZero()
		}),
	}
	waiting := slices.IndexFunc(d.Keyring.Packages, func(p models.KeyPackage) bool {
		return p.Mode == models.Live && p.Waiting(now(ctx))
	})
	if waiting < 0 {
		step.Text = t(ctx, "text.step_no_package")
		step.Action = link(ctx, "action.open_keys", paths.Partner(d.ID, "keys"))
		return step
	}
	issued := d.Keyring.Packages[waiting]
	if issued.Delivery == models.OnScreen {
		step.Doers = models.RevealSecret
	}
	mayCollect := issued.CheckCollector(ui.Viewer(ctx)) == nil
	step.Action = onlyIf(mayCollect, link(ctx, "action.open_package", paths.Package(issued.ID)))
	return step
}

func (d PartnerDesk) sandboxStep(ctx context.Context) liveStep {
	open := link(ctx, "title.open_sandbox", paths.Partner(d.ID, "sandbox", "open"))
	return liveStep{
		Title:  t(ctx, "title.step_sandbox"),
		Text:   t(ctx, "text.no_sandbox"),
		Done:   models.HasSandbox(d.Keyring.Clients),
		Ready:  d.MayOpenSandbox(),
		Doers:  models.UseSandbox,
		Action: onlyIf(canFor(ctx, models.UseSandbox, d.ID), open),
	}
}

func (d PartnerDesk) testStep(ctx context.Context) liveStep {
	var passed, all int
	for _, sheet := range d.Test {
		sheetPassed, sheetAll := sheet.Score()
		passed += sheetPassed
		all += sheetAll
	}
	return liveStep{
		Title: t(ctx, "title.step_test"),
		Text: t(ctx, "text.step_test",
			"Passed", locale.Number(ctx, passed), "All", locale.Number(ctx, all)),
		Done:   all > 0 && passed == all,
		Ready:  models.HasSandbox(d.Keyring.Clients),
		Action: link(ctx, "title.go_live", paths.GoLive(d.ID)),
	}
}

// doers names the PIC roles that can take a step.
func (s liveStep) doers(ctx context.Context) string {
	_, roles := s.Doers.Holders()
	return t(ctx, "text.step_doers", "Roles", locale.Terms(ctx, roles))
}
