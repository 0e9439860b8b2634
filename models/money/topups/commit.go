package topups

import (
	"context"
	"fmt"
	"maps"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/gateway/replays"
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
	err = t.db.Write(ctx, func(tx *store.Tx) error {
		batch := tx.NewBatch()
		batch.UseKeyedPlans(lockPatience)
		ids := batch.NextIDs("topups", len(requests))
		claimed := replays.QueueClaims(batch, claimsOf(requests, tx.Now))
		state, err := t.lock(batch, requests)
		if err != nil {
			return err
		}

		rows := groupRows{restore: restore}
		for i, r := range requests {
			if !claimed.Value()[i] {
				outcomes[i].err = models.ErrExternalIDUsed
				continue
			}
			outcomes[i] = state.outcomeOf(r, ids.Value()[i])
			rows.add(r, outcomes[i], tx.Now)
		}
		return t.save(tx, state, rows)
	})
	return outcomes, err
}

// outcomeOf decides a request. A top-up that it makes gets that id.
func (s *state) outcomeOf(r request, id int64) outcome {
	// The caller may have been told "not found" since. From here on, service 39 waits for the lock that we hold.
	if r.abandoned() {
		return outcome{err: models.ErrTimeout}
	}
	topup, err := s.decide(r, id, r.reference(s.now))
	return outcome{topup: topup, made: topup.ID == id, err: err}
}

// groupRows is what a group of requests adds to the database, beside its postings and alerts.
type groupRows struct {
	restore models.Restore

	topups    []models.Topup
	events    []models.Event
	callbacks []models.Callback
	transfers []models.Topup
	unlinked  []replays.Claim // of the requests that neither made nor repeated a top-up
}

func (g *groupRows) add(r request, result outcome, now time.Time) {
	topup := result.topup
	if topup.ID == 0 {
		g.unlinked = append(g.unlinked, r.claim(now))
	}
	if !result.made {
		return
	}
	g.topups = append(g.topups, topup)
	g.events = append(g.events, eventOf(r, topup))
	if needsTransfer(topup, g.restore) {
		g.transfers = append(g.transfers, topup)
	}
	endpoint := r.caller.Client.Endpoint(r.caller.Partner.Dossier)
	if topup.Status != models.TopupPending && endpoint.On() {
		g.callbacks = append(g.callbacks, callbackOf(topup))
	}
}

// save writes all that a group has decided, in one round trip.
func (t *Topups) save(tx *store.Tx, s *state, rows groupRows) error {
	if err := audit.Record(tx, rows.events...); err != nil {
		return err
	}
	batch := tx.NewBatch()
	insertTopups.Queue(batch, rows.topups)
	t.ledger.QueueSave(batch, s.book)
	callbacks.QueueEvents(batch, rows.callbacks...)
	insertTransfers.Queue(batch, rows.transfers)
	replays.QueueUnlink(batch, rows.unlinked)
	s.screen.QueueSave(batch)
	if err := batch.Send(); err != nil {
		return fmt.Errorf("storing top-ups: %w", err)
	}
	return nil
}

func (r request) claim(now time.Time) replays.Claim {
	return replays.Claim{
		ExternalID:       r.order.ExternalID,
		ClientID:         r.caller.Client.ID,
		Day:              models.Day(now),
		ForOrder:         true,
		PartnerReference: r.order.PartnerReference,
	}
}

func claimsOf(requests []request, now time.Time) []replays.Claim {
	claims := make([]replays.Claim, len(requests))
	for i, r := range requests {
		claims[i] = r.claim(now)
	}
	return claims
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
		"partner_reference": topup.PartnerReference,
		"external_id":       topup.ExternalID,
		"customer":          topup.Customer,
		"wallet":            topup.Wallet,
		"mode":              string(topup.Mode),
		"amount":            topup.Net.String(),
		"balance":           topup.BalanceAfter.String(),
		"cause":             topup.Refusal,
		"version": strconv.Itoa(
			topup.DossierVersion,
		),
		"signer":    r.caller.Signer.Short(),
		"token_key": r.caller.TokenKey.Short(),
	})
	if topup.Held() {
		facts["held_until"] = models.Moment(topup.HeldUntil)
	}
	maps.DeleteFunc(facts, func(_, value string) bool { return value == "" })
	event := models.Event{
		Action:    verdictActions[topup.Status],
		Actor:     r.caller.Agent(),
		Object:    topup.Object(),
		PartnerID: topup.PartnerID,
		After:     facts,
	}
	if topup.Status == models.TopupFailed {
		facts["fee"] = topup.Fee.String()
	} else {
		facts["fee_charged"], event.Before = topup.Fee.String(), models.Facts{
			"balance": (topup.BalanceAfter + topup.Gross()).String(),
		}
	}
	return event
}
