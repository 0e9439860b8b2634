package console

import (
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// addFirstStart adds the question of the provider's kind, or the steps that follow from it.
func (c *Console) addFirstStart(r *request, agenda *views.Agenda, staff []models.User) error {
	start, err := c.Catalogue.FirstStart(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	// A provider that has opened wallets, or added upstreams, has shown its kind.
	start.AsksKind = start.AsksKind && len(r.usage.Stored) == 0
	agenda.Setup = views.Setup{FirstStart: start, Form: r.Form(nil)}
	if start.Kind == "" {
		return nil
	}

	backends, err := c.Backends.List(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	agenda.Setup.HasBackend = len(backends) > 0
	upstreams, err := c.Upstreams.List(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	hasBuiltIn := slices.Contains(r.usage.Stored, models.FeatureWallets)
	agenda.Setup.HasWallet = len(upstreams) > 0 || hasBuiltIn
	for _, user := range staff {
		if user.Status == models.UserActive || user.Status == models.UserInvited {
			agenda.Setup.Roles = append(agenda.Setup.Roles, user.Role)
		}
	}
	return nil
}

func (c *Console) chooseKind(r *request) error {
	kind := models.ProviderKind(r.typed["provider_kind"])
	if err := c.Catalogue.ChooseKind(r.ctx, r.Actor, kind); err != nil {
		return r.Retry(err, c.home)
	}
	return r.Done("done.kind_chosen", paths.Home)
}

func (c *Console) showRecords(r *request) error {
	if !r.usage.Retired(models.FeatureTopups) || !r.Actor.Can(models.ViewMoney) {
		return r.Render(views.Records(nil))
	}
	balances, err := c.Balances.EverFunded(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.Records(balances))
}

func (c *Console) walletPolicyForm(r *request) error {
	policy, err := c.WalletPolicy.Get(r.ctx)
	if err != nil {
		return err
	}
	upstreams, err := c.Upstreams.List(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.WalletPolicy(upstreams, r.Form(models.Form(policy.Facts()))))
}

func (c *Console) setWalletPolicy(r *request) error {
	change, err := c.WalletPolicy.Propose(r.ctx, r.Actor, forms.WalletPolicy(r.typed))
	return r.Proposed(change, err, c.walletPolicyForm)
}
