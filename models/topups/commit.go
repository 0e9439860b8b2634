package topups

import (
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/callbacks"
	"github.com/gerbang-snap/gerbang/models/emoney"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/ledger"
	"github.com/gerbang-snap/gerbang/models/partners"
	"github.com/gerbang-snap/gerbang/models/upstream"
)

const (
	// lockPatience is how long a group waits for a lock before its clients are set apart.
	lockPatience = 250 * time.Millisecond

	// commitPatience outlasts every caller: a commit that is under way is better finished than cut.
	commitPatience = 15 * time.Second
)

// commit decides a group of requests and stores them, in one transaction. Locks and unique keys,
// not the queue, keep it correct beside other nodes. All take them in this order: external ids, wallets, accounts, the rules' traces, cases.
func (t *Topups) commit(requests []request) ([]outcome, error) {
	ctx, cancel := context.WithTimeout(context.Background(), commitPatience)
	defer cancel()
	outcomes := make([]outcome, len(requests))
	return outcomes, t.db.Write(ctx, func(tx *store.Tx) error {
		if err := tx.Hurry(lockPatience); err != nil {
			return err
		}
		ids, err := tx.NextIDs("topups", len(requests))
		if err != nil {
			return err
		}
		claimed, err := claimFor(tx, requests)
		if err != nil {
			return err
		}
		state, err := t.lock(tx, requests)
		if err != nil {
			return err
		}

		var made, announced, transferred []models.Topup
		var events []models.Event
		var unrelated []claim
		for i, r := range requests {
			if !claimed[i] {
				outcomes[i].err = models.ErrExternalIDUsed
				continue
			}
			topup, err := state.decide(r, ids[i], newReference(tx.Now))
			outcomes[i] = outcome{topup, err}
			switch topup.ID {
			case ids[i]:
				made, events = append(made, topup), append(events, eventOf(r, topup))
				if pending := topup.Status == models.TopupPending; pending && topup.AtUpstream() && !topup.Held() {
					transferred = append(transferred, topup)
				} else if !pending && r.caller.Client.Endpoint(r.caller.Partner.Dossier).On() {
					announced = append(announced, topup)
				}
			case 0:
				unrelated = append(unrelated, claimOf(r, tx.Now))
			}
		}
		return errors.Join(
			save(tx, made), t.ledger.Save(tx, state.book), audit.Record(tx, events...),
			callbacks.Announce(tx, announced...), insertTransfers.Run(tx, transferred), unlink.Run(tx, unrelated), state.screen.Save(tx),
		)
	})
}

// lock returns the state that the requests are decided in, and keeps it so until the transaction ends.
func (t *Topups) lock(tx *store.Tx, requests []request) (*state, error) {
	rules, err := t.fraud.InForce(tx.DB)
	if err != nil {
		return nil, err
	}
	var live []models.Topup
	for _, r := range requests {
		if order := r.pending(); order.Mode == models.Live {
			order.CreatedAt = tx.Now
			live = append(live, order)
		}
	}
	// All partners share the held account, so it is locked only where a rule could put something in it.
	mayHold := slices.ContainsFunc(rules, func(rule models.Rule) bool {
		return rule.Action == models.RuleHold && slices.ContainsFunc(live, func(order models.Topup) bool { return rule.Covers(order.PartnerID) })
	})
	s, err := load(tx, requests, emoney.Hold, func(tx *store.Tx, ids ...int64) (*ledger.Book, error) {
		if mayHold {
			ids = append(ids, ledger.HeldAccount)
		}
		return ledger.Lock(tx, ids...)
	})
	if err != nil {
		return nil, err
	}
	if s.screen, err = t.fraud.Prepare(tx, rules, live); err != nil {
		return nil, err
	}
	// Whoever made a client's earlier top-ups held the lock that we now hold, so we see them all.
	if s.topups, err = named(tx, requests); err != nil {
		return nil, err
	}
	partnerIDs := make([]int64, len(requests))
	for i, r := range requests {
		partnerIDs[i] = r.caller.Partner.ID
	}
	s.suspended, err = partners.Inactive(tx, partnerIDs)
	return s, err
}

// glance returns the state that a request would be decided in, and locks nothing.
func glance(tx *store.Tx, r request) (*state, error) {
	return load(tx, []request{r}, emoney.Look, ledger.Peek)
}

func load(
	tx *store.Tx, requests []request,
	readWallets func(*store.Tx, ...string) (map[string]models.Wallet, error),
	readAccounts func(*store.Tx, ...int64) (*ledger.Book, error),
) (s *state, err error) {
	var numbers, codes []string
	var accounts []int64
	for _, r := range requests {
		client := r.caller.Client
		accounts = append(accounts, client.PrefundAccount, client.FeeAccount)
		if r.wallet() != models.BuiltInWallet {
			codes = append(codes, r.wallet())
		} else if client.Mode == models.Live {
			numbers = append(numbers, r.order.Customer)
		}
		if client.Mode == models.Sandbox {
			accounts = append(accounts, client.SourceAccount)
		}
	}
	s = &state{now: tx.Now}
	if s.caps, err = emoney.CurrentCaps(tx.DB); err != nil {
		return nil, err
	}
	if s.wallets, err = readWallets(tx, numbers...); err != nil {
		return nil, err
	}
	if s.upstreams, err = upstream.Named(tx.DB, codes); err != nil {
		return nil, err
	}
	for _, at := range s.upstreams {
		accounts = append(accounts, at.AccountID)
	}
	for _, wallet := range s.wallets {
		accounts = append(accounts, wallet.AccountID)
	}
	s.book, err = readAccounts(tx, accounts...)
	return s, err
}

// newReference sorts by time, which keeps its index compact, and tells no partner how busy the others are.
func newReference(now time.Time) string {
	return "TU" + now.In(models.WIB).Format("060102150405") + rand.Text()[:10]
}

// eventOf tells all that the top-up's row holds, so that the row can be held against it.
func eventOf(r request, topup models.Topup) models.Event {
	facts := topup.Details.Facts()
	maps.Copy(facts, models.Facts{
		"partner_reference": topup.PartnerReference, "external_id": topup.ExternalID, "customer": topup.Customer, "wallet": topup.Wallet, "mode": string(topup.Mode),
		"amount": topup.Net.String(), "balance": topup.BalanceAfter.String(), "cause": topup.Refusal,
		"version": strconv.Itoa(topup.DossierVersion), "signer": r.caller.Signer.Short(), "token_key": r.caller.TokenKey.Short(),
	})
	if topup.Held() {
		facts["held_until"] = models.Moment(topup.HeldUntil)
	}
	maps.DeleteFunc(facts, func(_, value string) bool { return value == "" })
	event := models.Event{Action: verdictActions[topup.Status], Actor: r.caller.Agent(), Object: topup.Object(), PartnerID: topup.PartnerID, After: facts}
	if topup.Status == models.TopupFailed {
		facts["fee"] = topup.Fee.String()
	} else {
		facts["fee_charged"], event.Before = topup.Fee.String(), models.Facts{"balance": (topup.BalanceAfter + topup.Gross()).String()}
	}
	return event
}
