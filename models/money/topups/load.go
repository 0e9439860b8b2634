package topups

import (
	"fmt"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// lock returns the state that the requests are decided in, and keeps it so until the transaction ends.
// It takes two round trips, since the wallets say which accounts to lock. The first is the caller's batch, which it sends.
func (t *Topups) lock(first *store.Batch, requests []request) (*state, error) {
	tx := first.Tx
	s, err := t.begin(tx, requests)
	if err != nil {
		return nil, err
	}
	rules, err := t.fraud.InForce(tx.DB)
	if err != nil {
		return nil, fmt.Errorf("reading the fraud rules: %w", err)
	}
	s.wallets, err = emoney.QueueHold(first, builtInCustomers(requests)...).Fetch()
	if err != nil {
		return nil, fmt.Errorf("claiming external ids and holding wallets: %w", err)
	}

	live := liveOrders(requests, tx.Now)
	clientAccounts := append(s.upstreamAccounts(requests), heldAccounts(rules, live)...)
	second := tx.NewBatch()
	book := ledger.QueueLock(second, s.accounts(requests), clientAccounts...)
	screen := t.fraud.QueueScreen(second, rules, live)
	// Whoever made a client's earlier top-ups held the lock that we now hold, so we see them all.
	earlier := queueNamed(second, namesOf(requests))
	suspended := partners.QueueInactive(second, partnersOf(requests))
	if err := second.Send(); err != nil {
		return nil, fmt.Errorf("locking accounts: %w", err)
	}
	s.book = book.Value()
	s.screen = screen.Value()
	s.topups = earlier.Value()
	s.suspended = suspended.Value()
	return s, nil
}

// glance returns the state that a request would be decided in, and locks nothing.
func (t *Topups) glance(tx *store.Tx, r request) (*state, error) {
	requests := []request{r}
	s, err := t.begin(tx, requests)
	if err != nil {
		return nil, err
	}
	s.wallets, err = emoney.Look(tx, builtInCustomers(requests)...)
	if err != nil {
		return nil, fmt.Errorf("reading the wallet: %w", err)
	}
	s.book, err = ledger.Peek(tx, s.accounts(requests), s.upstreamAccounts(requests)...)
	if err != nil {
		return nil, fmt.Errorf("reading the accounts: %w", err)
	}
	return s, nil
}

// liveOrders returns those that the fraud rules judge.
func liveOrders(requests []request, now time.Time) []models.Topup {
	var live []models.Topup
	for _, r := range requests {
		if r.caller.Client.Mode == models.Live {
			order := r.pending()
			order.CreatedAt = now
			live = append(live, order)
		}
	}
	return live
}

// heldAccounts returns where the orders would wait, if a rule held them.
func heldAccounts(rules []models.Rule, orders []models.Topup) []ledger.ClientAccount {
	var accounts []ledger.ClientAccount
	for _, order := range orders {
		mayHold := func(rule models.Rule) bool { return rule.Action == models.RuleHold && rule.Covers(order.PartnerID) }
		if slices.ContainsFunc(rules, mayHold) {
			accounts = append(accounts, ledger.HeldAccountOf(order.ClientID))
		}
	}
	return accounts
}

func partnersOf(requests []request) []int64 {
	ids := make([]int64, len(requests))
	for i, r := range requests {
		ids[i] = r.caller.Partner.ID
	}
	return ids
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
		if ids = append(
			ids,
			client.PrefundAccount,
			client.FeeAccount,
		); client.Mode == models.Sandbox {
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
