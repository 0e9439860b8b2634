package topups

import (
	"errors"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// lock returns the state that the requests are decided in, and keeps it so until the transaction ends.
// It takes two round trips, since the wallets say which accounts to lock. The statements of first lead the way.
func (t *Topups) lock(tx *store.Tx, requests []request, first func() error) (*state, error) {
	s, err := t.begin(tx, requests)
	rules, rulesErr := t.fraud.InForce(tx.DB)
	if err := errors.Join(err, rulesErr); err != nil {
		return nil, err
	}
	err = tx.Together(func() (err error) {
		if err = errors.Join(tx.Hurry(lockPatience), first()); err == nil {
			s.wallets, err = emoney.Hold(tx, builtInCustomers(requests)...)
		}
		return err
	})
	if err != nil {
		return nil, err
	}

	var live []models.Topup
	partnerIDs, accounts := make([]int64, len(requests)), s.accounts(requests)
	for i, r := range requests {
		if partnerIDs[i] = r.caller.Partner.ID; r.caller.Client.Mode == models.Live {
			order := r.pending()
			order.CreatedAt = tx.Now
			live = append(live, order)
		}
	}
	clientAccounts := s.upstreamAccounts(requests)
	for _, order := range live {
		mayHold := func(rule models.Rule) bool { return rule.Action == models.RuleHold && rule.Covers(order.PartnerID) }
		if slices.ContainsFunc(rules, mayHold) {
			clientAccounts = append(clientAccounts, ledger.HeldAccountOf(order.ClientID))
		}
	}
	return s, tx.Together(func() (err error) {
		if s.book, err = ledger.Lock(tx, accounts...); err != nil {
			return err
		}
		if err := s.book.Include(tx, clientAccounts...); err != nil {
			return err
		}
		if s.screen, err = t.fraud.Prepare(tx, rules, live); err != nil {
			return err
		}
		// Whoever made a client's earlier top-ups held the lock that we now hold, so we see them all.
		if s.topups, err = named(tx, namesOf(requests)); err != nil {
			return err
		}
		s.suspended, err = partners.Inactive(tx, partnerIDs)
		return err
	})
}

// glance returns the state that a request would be decided in, and locks nothing.
func (t *Topups) glance(tx *store.Tx, r request) (s *state, err error) {
	requests := []request{r}
	if s, err = t.begin(tx, requests); err == nil {
		s.wallets, err = emoney.Look(tx, builtInCustomers(requests)...)
	}
	if err == nil {
		s.book, err = ledger.Peek(tx, s.accounts(requests)...)
	}
	if err != nil {
		return nil, err
	}
	return s, s.book.Include(tx, s.upstreamAccounts(requests)...)
}

// begin returns the part of the state that needs no lock.
func (t *Topups) begin(tx *store.Tx, requests []request) (s *state, err error) {
	var codes []string
	for _, r := range requests {
		if r.wallet() != models.BuiltInWallet {
			codes = append(codes, r.wallet())
		}
	}
	s = &state{now: tx.Now}
	if s.caps, err = t.caps.Get(tx.DB); err == nil {
		s.upstreams, err = upstream.Named(tx.DB, codes)
	}
	return s, err
}

func builtInCustomers(requests []request) (numbers []string) {
	for _, r := range requests {
		if r.wallet() == models.BuiltInWallet && r.caller.Client.Mode == models.Live {
			numbers = append(numbers, r.order.Customer)
		}
	}
	return numbers
}

// accounts returns those that the requests must lock, once the state has their wallets.
func (s *state) accounts(requests []request) (ids []int64) {
	for _, r := range requests {
		client := r.caller.Client
		if ids = append(ids, client.PrefundAccount, client.FeeAccount); client.Mode == models.Sandbox {
			ids = append(ids, client.SourceAccount)
		}
	}
	for _, wallet := range s.wallets {
		ids = append(ids, wallet.AccountID)
	}
	return ids
}

// upstreamAccounts returns where the requests for upstreams would land.
func (s *state) upstreamAccounts(requests []request) []ledger.ClientAccount {
	var accounts []ledger.ClientAccount
	for _, r := range requests {
		if at, found := s.upstreams[r.wallet()]; found && r.caller.Client.Mode == models.Live {
			accounts = append(accounts, ledger.UpstreamAccountOf(r.caller.Client.ID, at.ID))
		}
	}
	return accounts
}

func namesOf(requests []request) []name {
	names := make([]name, len(requests))
	for i, r := range requests {
		names[i] = r.name()
	}
	return names
}
