package topups

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// state is all that deciding needs to know. Each decision changes it for the
// next.
type state struct {
	now       time.Time
	book      *ledger.Book
	wallets   map[string]models.Wallet // by number
	caps      models.WalletCaps
	upstreams map[string]models.Upstream // by code
	topups    map[orderKey]models.Topup  // those that the requests could repeat
	suspended map[int64]bool             // partners suspended while their requests waited

	// unreachable has the codes of the upstreams that are plugged into other
	// nodes, but not into this one.
	unreachable []string

	eventIDs []int64       // one for each request
	screen   *fraud.Screen // nil for an inquiry, which no rule judges
}

// underPolicy returns copies of the requests that know the provider's wallet policy.
func (t *Topups) underPolicy(tx *store.Tx, requests []request) ([]request, error) {
	policy, err := t.policy.Get(tx.DB)
	if err != nil {
		return nil, err
	}
	requests = slices.Clone(requests)
	for i := range requests {
		requests[i].policy = policy
	}
	return requests, nil
}

// loadLocked sends the batch, and returns the state that the requests are decided in.
// That stays so until the transaction ends.
func (t *Topups) loadLocked(batch *store.Batch, requests []request) (*state, error) {
	tx := batch.Tx
	s, err := t.newState(tx, requests)
	if err != nil {
		return nil, err
	}
	rules, err := t.fraud.InForce(tx.DB)
	if err != nil {
		return nil, fmt.Errorf("reading the fraud rules: %w", err)
	}
	live := liveOrders(requests, tx.Now)
	accounts := s.accounts(requests)
	accounts.OfClients = append(accounts.OfClients, heldAccounts(rules, live)...)
	orderKeys := keysOf(requests)

	wallets := emoney.QueueLockByNumber(batch, accounts.Wallets...)
	book := ledger.QueueLock(batch, accounts)
	screen := t.fraud.QueueScreen(batch, rules, live)
	// Whoever made a client's earlier top-ups held the lock that we now hold,
	// so we see them all.
	earlier := queueByKey(batch, orderKeys)
	elsewhere := queueElsewhere(batch, orderKeys)
	suspended := partners.QueueInactive(batch, partnersOf(requests))
	eventIDs := audit.QueueIDs(batch, len(requests))
	if err := batch.Send(); err != nil {
		return nil, fmt.Errorf("claiming external ids and locking accounts: %w", err)
	}
	s.wallets = wallets.Value()
	s.eventIDs = eventIDs.Value()
	s.book = book.Value()
	s.screen = screen.Value()
	s.topups = elsewhere.Value()
	maps.Copy(s.topups, earlier.Value())
	s.suspended = suspended.Value()
	return s, nil
}

// newState returns the part of the state that needs no lock.
func (t *Topups) newState(tx *store.Tx, requests []request) (*state, error) {
	caps, err := t.caps.Get(tx.DB)
	if err != nil {
		return nil, fmt.Errorf("reading the wallet caps: %w", err)
	}
	var codes []string
	for _, r := range requests {
		if r.wallet() != models.BuiltInWallet {
			codes = append(codes, r.wallet())
		}
	}
	upstreams, err := upstream.ByCode(tx.DB, codes)
	if err != nil {
		return nil, fmt.Errorf("reading the upstreams: %w", err)
	}
	s := &state{now: tx.Now, caps: caps, upstreams: upstreams}
	for code, at := range upstreams {
		if !t.upstreams.CanCall(at) {
			s.unreachable = append(s.unreachable, code)
		}
	}
	return s, nil
}

func builtInCustomers(requests []request) []string {
	var numbers []string
	for _, r := range requests {
		if r.live() && r.wallet() == models.BuiltInWallet {
			numbers = append(numbers, r.order.Customer)
		}
	}
	return numbers
}

// liveOrders returns the orders that the fraud rules judge.
func liveOrders(requests []request, now time.Time) []models.Topup {
	live := make([]models.Topup, 0, len(requests))
	for _, r := range requests {
		if r.live() {
			order := r.pending()
			order.CreatedAt = now
			live = append(live, order)
		}
	}
	return live
}

// upstreamAccounts returns where the requests for upstreams would land.
func (s *state) upstreamAccounts(requests []request) []ledger.ClientAccount {
	var accounts []ledger.ClientAccount
	for _, r := range requests {
		if at, found := s.upstreams[r.wallet()]; found && r.live() {
			accounts = append(accounts, ledger.UpstreamAccountOf(r.caller.Client.ID, at.ID))
		}
	}
	return accounts
}

// heldAccounts returns where the orders would wait, if a rule held them.
func heldAccounts(rules []models.Rule, orders []models.Topup) []ledger.ClientAccount {
	var accounts []ledger.ClientAccount
	for _, order := range orders {
		mayHold := func(rule models.Rule) bool {
			return rule.Action == models.RuleHold && rule.Covers(order.PartnerID)
		}
		if slices.ContainsFunc(rules, mayHold) {
			accounts = append(accounts, ledger.HeldAccountOf(order.ClientID))
		}
	}
	return accounts
}

// accounts returns the accounts that the requests move if no rule holds them.
func (s *state) accounts(requests []request) ledger.AccountSet {
	var ids []int64
	for _, r := range requests {
		client := r.caller.Client
		ids = append(ids, client.PrefundAccount, client.FeeAccount)
		if client.Mode == models.Sandbox {
			ids = append(ids, client.SourceAccount)
		}
	}
	return ledger.AccountSet{
		IDs:       ids,
		Wallets:   builtInCustomers(requests),
		OfClients: s.upstreamAccounts(requests),
	}
}

func keysOf(requests []request) []orderKey {
	orderKeys := make([]orderKey, len(requests))
	for i, r := range requests {
		orderKeys[i] = r.key()
	}
	return orderKeys
}

// selectByKey has a limit to keep the lookup on the unique index, whatever the
// planner believes of a table that has grown since it last looked.
var selectByKey = store.NewSet(`
	select t.id, t.reference, t.client_id, t.partner_id, t.mode, t.partner_reference,
		t.external_id, t.customer, t.net, t.fee, t.status, t.refusal, t.balance_after,
		t.dossier_version, t.details, t.created_at, t.wallet, t.held_until
	from given, lateral (
		select * from topups
		where partner_reference = given.partner_reference and client_id = given.client_id
		limit 1
	) t`,
	keyColumns...)

var keyColumns = []store.Column[orderKey]{
	store.Col("client_id", "bigint", func(k orderKey) int64 { return k.clientID }),
	store.Col("partner_reference", "text", func(k orderKey) string { return k.partnerReference }),
}

// queueByKey finds the stored top-ups that have those keys.
func queueByKey(batch *store.Batch, wanted []orderKey) store.Result[map[orderKey]models.Topup] {
	found := map[orderKey]models.Topup{}
	selectByKey.QueueEach(batch, wanted, func(scan store.Scan) error {
		var t models.Topup
		var details []byte
		var heldUntil sql.NullTime
		err := scan(
			&t.ID, &t.Reference, &t.ClientID, &t.PartnerID, &t.Mode, &t.PartnerReference,
			&t.ExternalID, &t.Customer, &t.Net, &t.Fee, &t.Status, &t.Refusal, &t.BalanceAfter,
			&t.DossierVersion, &details, &t.CreatedAt, &t.Wallet, &heldUntil,
		)
		if err != nil {
			return err
		}
		t.HeldUntil = heldUntil.Time
		if err := json.Unmarshal(details, &t.Details); err != nil {
			return fmt.Errorf("reading the details of %s: %w", t.Reference, err)
		}
		found[orderKey{clientID: t.ClientID, partnerReference: t.PartnerReference}] = t
		return nil
	})
	return store.ResultOf(batch, found)
}

func partnersOf(requests []request) []int64 {
	ids := make([]int64, len(requests))
	for i, r := range requests {
		ids[i] = r.caller.Partner.ID
	}
	return ids
}
