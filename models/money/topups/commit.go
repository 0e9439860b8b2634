package topups

import (
	"context"
	"errors"
	"maps"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

const (
	// lockPatience is how long a group waits for a lock before its clients are set apart.
	lockPatience = 250 * time.Millisecond

	// commitPatience outlasts every caller: a commit that is under way is better finished than cut.
	commitPatience = 10 * time.Second
)

// commit decides a group of requests and stores them, in one transaction. Locks and unique keys,
// not the queue, keep it correct beside other nodes. All take them in this order: external ids, wallets, accounts, the rules' traces, cases.
func (t *Topups) commit(requests []request) ([]outcome, error) {
	ctx, cancel := context.WithTimeout(context.Background(), commitPatience)
	defer cancel()
	restore, err := t.restores.Last(ctx)
	if err != nil {
		return nil, err
	}
	outcomes := make([]outcome, len(requests))
	return outcomes, t.db.Write(ctx, func(tx *store.Tx) error {
		var ids []int64
		var claimed []bool
		state, err := t.lock(tx, requests, func() (err error) {
			if ids, err = tx.NextIDs("topups", len(requests)); err == nil {
				claimed, err = claimFor(tx, requests)
			}
			return err
		})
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
			// The caller may have been told "not found" since. From here on, service 39 waits for the lock that we hold.
			if r.abandoned() {
				outcomes[i].err = models.ErrTimeout
				unrelated = append(unrelated, claimOf(r, tx.Now))
				continue
			}
			topup, err := state.decide(r, ids[i], r.reference(tx.Now))
			outcomes[i] = outcome{topup: topup, made: topup.ID == ids[i], err: err}
			switch topup.ID {
			case ids[i]:
				made, events = append(made, topup), append(events, eventOf(r, topup))
				if needsTransfer(topup, restore) {
					transferred = append(transferred, topup)
				}
				if topup.Status != models.TopupPending && r.caller.Client.Endpoint(r.caller.Partner.Dossier).On() {
					announced = append(announced, topup)
				}
			case 0:
				unrelated = append(unrelated, claimOf(r, tx.Now))
			}
		}
		return tx.Together(func() error {
			return errors.Join(
				save(tx, made), t.ledger.Save(tx, state.book), audit.Record(tx, events...),
				callbacks.Announce(tx, announced...), insertTransfers.Run(tx, transferred), unlink.Run(tx, unrelated), state.screen.Save(tx),
			)
		})
	})
}

// needsTransfer reports whether a new top-up's upstream is to be called.
// After a restore it is asked about a refused one too: if it had paid that, finance gets an alarm.
func needsTransfer(topup models.Topup, restore models.Restore) bool {
	if !topup.AtUpstream() || topup.Held() {
		return false
	}
	return topup.Status == models.TopupPending || restore.MayHaveLost(topup.CreatedAt)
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
