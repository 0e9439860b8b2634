package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listWallets(r *request) error {
	page, err := c.Wallets.List(r.ctx, r.Actor, forms.WalletFilter(r.typed))
	filters, err := r.Filters(err)
	if err != nil {
		return err
	}
	caps, err := c.Wallets.Caps(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.Wallets(page, caps, filters))
}

func (c *Console) exportWallets(r *request) error {
	read := filtered(forms.WalletFilter, c.Wallets.List)
	return sendList(r, views.WalletsTable, read)
}

func (c *Console) wallet(r *request) (models.Wallet, error) {
	return c.Wallets.Get(r.ctx, r.Actor, r.ID("wallet"))
}

func (c *Console) showWallet(r *request) error {
	wallet, err := c.wallet(r)
	if err != nil {
		return err
	}
	caps, err := c.Wallets.Caps(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	entries, err := c.Wallets.Statement(r.ctx, r.Actor, r.ID("wallet"), r.typed["page"])
	if err != nil {
		return err
	}
	pin, err := c.Consents.PIN(r.ctx, r.Actor, r.ID("wallet"))
	if err != nil {
		return err
	}
	return r.Render(views.Wallet(wallet, caps[wallet.Tier], pin, entries))
}

func (c *Console) exportWallet(r *request) error {
	read := within(r.ID("wallet"), pageCursor, c.Wallets.Statement)
	return sendList(r, views.EntriesTable, read)
}

func (c *Console) openWalletForm(r *request) error {
	return r.Render(views.OpenWallet(r.Form(nil)))
}

func (c *Console) openWallet(r *request) error {
	wallet, err := c.Wallets.Open(r.ctx, r.Actor, forms.OpenWallet(r.typed))
	if err != nil {
		return r.Retry(err, c.openWalletForm)
	}
	if wallet.Status == models.WalletFrozen {
		return r.Done("done.wallet_opened_frozen", paths.Wallet(wallet.ID))
	}
	return r.Done("done.wallet_opened", paths.Wallet(wallet.ID))
}

func (c *Console) restrictWalletForm(r *request) error {
	return showForm(r, c.wallet, views.RestrictWallet)
}

func (c *Console) restrictWallet(r *request) error {
	input := forms.RestrictWallet(r.typed)
	if err := c.Wallets.Restrict(r.ctx, r.Actor, r.ID("wallet"), input); err != nil {
		return r.Retry(err, c.restrictWalletForm)
	}
	return r.Done("done.wallet_restricted", paths.Wallet(r.ID("wallet")))
}

func (c *Console) reactivateWalletForm(r *request) error {
	return showForm(r, c.wallet, views.ReactivateWallet)
}

func (c *Console) reactivateWallet(r *request) error {
	change, err := c.Wallets.ProposeReactivation(r.ctx, r.Actor, r.ID("wallet"), r.typed["reason"])
	return r.Proposed(change, err, c.reactivateWalletForm)
}

func (c *Console) walletCapsForm(r *request) error {
	caps, err := c.Wallets.Caps(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.WalletCaps(r.Form(models.Form(caps.Facts()))))
}

func (c *Console) setWalletCaps(r *request) error {
	change, err := c.Wallets.ProposeCaps(r.ctx, r.Actor, forms.WalletCaps(r.typed))
	return r.Proposed(change, err, c.walletCapsForm)
}
