package topups

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// Inquire says whether an order would succeed now, and what it would cost. It
// stores nothing.
func (t *Topups) Inquire(
	ctx context.Context,
	caller models.Caller,
	order models.Order,
) (models.Quote, error) {
	r := request{caller: &caller, order: order}
	var quote models.Quote
	err := t.db.Snapshot(ctx, func(tx *store.Tx) error {
		policy, err := t.policy.Get(tx.DB)
		if err != nil {
			return err
		}
		r.policy = policy
		s, err := t.loadUnlocked(tx, r)
		if err != nil {
			return err
		}
		if err := s.admit(r); err != nil {
			return err
		}
		receiver := s.walletFor(r)
		quote = models.Quote{
			Order:        r.pending().Order,
			CustomerName: receiver.Name,
			MonthlyCap:   s.caps[receiver.Tier].Monthly,
			Terms:        caller.Partner.Dossier.Terms,
		}
		return s.pay(r, &models.Topup{})
	})
	if err != nil {
		return models.Quote{}, err
	}
	if !r.pending().AtUpstream() {
		return quote, nil
	}
	name, err := t.inquireOfUpstream(ctx, quote.Order)
	if err != nil {
		return models.Quote{}, err
	}
	quote.CustomerName = cmp.Or(name, "-") // SDKs cannot do without a name
	return quote, nil
}

// loadUnlocked returns the state that a request would be decided in, and locks
// nothing.
func (t *Topups) loadUnlocked(tx *store.Tx, r request) (*state, error) {
	requests := []request{r}
	s, err := t.newState(tx, requests)
	if err != nil {
		return nil, err
	}
	s.wallets, err = emoney.ByNumber(tx, builtInCustomers(requests)...)
	if err != nil {
		return nil, fmt.Errorf("reading the wallet: %w", err)
	}
	s.book, err = ledger.Peek(tx, s.accounts(requests))
	if err != nil {
		return nil, fmt.Errorf("reading the accounts: %w", err)
	}
	return s, nil
}

// inquireOfUpstream is service 37 for a wallet that another system holds. It
// returns the customer's name.
func (t *Topups) inquireOfUpstream(ctx context.Context, order models.Order) (string, error) {
	_, holder, err := t.upstreams.Wallet(ctx, order.Wallet)
	if err != nil {
		return "", err
	}
	now := t.db.Now()
	name, err := holder.Inquire(ctx, wallet.Order{
		Reference: randomReference(now),
		Customer:  order.Customer,
		Amount:    order.Net,
		OrderedAt: now,
	})
	if err == nil {
		return name, nil
	}
	refusal, _ := errors.AsType[*models.Error](err)
	if known := walletRefusal(refusal); known != nil {
		return "", known
	}
	// Only the cause's text is kept, so that no refusal in it reaches the
	// partner.
	cause := fmt.Errorf("asking %s: %s", order.Wallet, err.Error())
	return "", errors.Join(models.ErrTimeout, cause)
}

// Balance returns what the caller has left to spend.
func (t *Topups) Balance(ctx context.Context, caller models.Caller) (models.Money, error) {
	if !caller.Partner.Dossier.Terms.Hours.Contain(t.db.Now()) {
		return 0, models.ErrOutsideHours
	}
	return ledger.BalanceOf(t.db.Session(ctx), caller.Client)
}
