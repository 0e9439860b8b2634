package topups

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/partner/access"
)

// locked is a top-up whose accounts are locked. Every change to a top-up is made so, which is why each is made once among all nodes.
type locked struct {
	models.Topup
	client        models.Client
	walletAccount int64
	heldAccount   int64
	book          *ledger.Book
}

// lockTopup takes every account from a sealed row, and the top-up as its events tell it.
func (t *Topups) lockTopup(tx *store.Tx, topup models.Topup) (h locked, err error) {
	if h.client, err = access.FindClient(tx.DB, topup.PartnerID, topup.Mode); err != nil {
		return h, err
	}
	if err := h.lockAccounts(tx, topup); err != nil {
		return h, err
	}
	now, err := store.One[models.Topup](tx.Select(columns).Where("id = ?", topup.ID))
	if err != nil {
		return h, err
	}
	h.Topup = topup
	h.Status, h.Refusal, h.BalanceAfter, h.WalletReference = now.Status, now.Refusal, now.BalanceAfter, now.WalletReference
	h.SettledAt, h.RefundedAt, h.HeldUntil = now.SettledAt, now.RefundedAt, now.HeldUntil
	logged, err := t.loggedStanding(tx, h.Topup)
	if err == nil && logged != standingOf(h.Topup) {
		err = t.tampered(models.FaultTopupEdited, topup, "status")
	}
	return h, err
}

// lockAccounts fills in the book with every account that settling the top-up can move.
func (h *locked) lockAccounts(tx *store.Tx, topup models.Topup) (err error) {
	locks := []int64{h.client.PrefundAccount, h.client.FeeAccount}
	var own []ledger.ClientAccount
	// use returns the shared account if the top-up is old enough to have gone through it, and else the client's own.
	use := func(shared int64, account ledger.ClientAccount) (int64, error) {
		used, err := ledger.HasEntry(tx, topup.ID, shared)
		if used {
			locks = append(locks, shared)
			return shared, err
		}
		own = append(own, account)
		return account.ID, err
	}

	switch {
	case topup.Mode == models.Sandbox:
		h.walletAccount = h.client.SourceAccount
		locks = append(locks, h.walletAccount)
	case topup.AtUpstream():
		at, err := trustedUpstream(tx, topup.Wallet)
		if err != nil {
			return err
		}
		if h.walletAccount, err = use(
			at.AccountID,
			ledger.UpstreamAccountOf(h.client.ID, at.ID),
		); err != nil {
			return err
		}
	default:
		if h.walletAccount, err = builtInAccount(tx, topup); err != nil {
			return err
		}
		locks = append(locks, h.walletAccount)
	}
	if topup.Held() { // a hold only ever ends, so an old copy errs on the safe side
		if h.heldAccount, err = use(
			ledger.SharedHeldAccount,
			ledger.HeldAccountOf(h.client.ID),
		); err != nil {
			return err
		}
	}

	h.book, err = ledger.Lock(tx, locks, own...)
	if err != nil {
		return err
	}
	if topup.Mode == models.Sandbox {
		h.book.AllowOverdraft(h.walletAccount)
	}
	return nil
}

func trustedUpstream(tx *store.Tx, code string) (models.Upstream, error) {
	named, err := upstream.Named(tx.DB, []string{code})
	if at, trusted := named[code]; trusted || err != nil {
		return at, err
	}
	return models.Upstream{}, models.ErrTampered.With("Record", "upstreams/"+code)
}

// builtInAccount returns the account of the wallet that a top-up names.
func builtInAccount(tx *store.Tx, topup models.Topup) (int64, error) {
	wallets, err := emoney.Look(tx, topup.Customer)
	if wallet, trusted := wallets[topup.Customer]; trusted || err != nil ||
		topup.Status == models.TopupFailed { // which may have named no wallet
		return wallet.AccountID, err
	}
	return 0, models.ErrTampered.With("Record", "wallets")
}
