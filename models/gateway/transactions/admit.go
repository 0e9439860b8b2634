package transactions

import (
	"context"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/replays"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// admission is a call that is to be counted, and who made it.
type admission struct {
	caller  models.Caller
	route   models.Route
	payment models.Payment
	wait    context.Context // ends when the caller stops waiting
}

// admitted is what became of an admission. With an error, the call must not be forwarded.
type admitted struct {
	transaction models.ForwardedTransaction
	err         error
}

// Admit claims a call's X-EXTERNAL-ID, counts it against its partner's limits, and
// stores it. Unless it returns an error, the caller forwards the call once, and then
// calls Record.
func (t *Transactions) Admit(
	ctx context.Context,
	caller models.Caller,
	route models.Route,
	payment models.Payment,
) (models.ForwardedTransaction, error) {
	if payment.PartnerReference != "" { // so that a repeat follows the first call's answer
		t.AwaitRecord(ctx, caller.Client.ID, payment.PartnerReference)
	}
	a := admission{caller: caller, route: route, payment: payment, wait: ctx}
	ticket := t.admissions.Add(ctx, caller.Client.ID, a)
	result, err := ticket.Wait(ctx)
	if err != nil {
		t.following.Go(func() { t.withdrawIfStored(ticket, caller) })
		return models.ForwardedTransaction{}, err
	}
	return result.transaction, result.err
}

// withdrawIfStored gives back the amount of a call that was stored too late to be forwarded.
func (t *Transactions) withdrawIfStored(
	ticket *store.Ticket[admission, admitted],
	caller models.Caller,
) {
	result, err := ticket.Wait(context.Background())
	if err != nil || result.err != nil {
		return
	}
	t.Record(caller, result.transaction, models.CallOutcome{
		Status:       models.TransactionFailed,
		ResponseCode: snap.CaseOf(models.ErrTimeout).Code(result.transaction.Service),
	})
}

// commitAdmissions decides a group of calls and stores them, in one transaction.
//
// Locks, not the queue, keep it exact beside other nodes. Every transaction takes them
// in this order: external ids, partners, the fraud rules' traces, cases.
func (t *Transactions) commitAdmissions(group []admission) ([]admitted, error) {
	results := make([]admitted, len(group))
	err := t.write(func(batch *store.Batch) error {
		ids := batch.NextIDs("forwarded_transactions", len(group))
		claimed := replays.QueueClaims(batch, claimsOf(group, batch.Tx.Now))
		s, err := t.loadLocked(batch, group)
		if err != nil {
			return err
		}
		for i, a := range group {
			if !claimed.Value()[i] {
				results[i].err = models.ErrExternalIDUsed
				continue
			}
			results[i].transaction, results[i].err = s.decide(a, ids.Value()[i])
		}

		saving := batch.Tx.NewBatch()
		if s.screen != nil {
			s.screen.QueueSave(saving)
		}
		return s.save(saving)
	})
	return results, err
}

func claimsOf(group []admission, now time.Time) []replays.Claim {
	claims := make([]replays.Claim, len(group))
	for i, a := range group {
		claims[i] = replays.Claim{
			ExternalID: a.payment.ExternalID,
			ClientID:   a.caller.Client.ID,
			Day:        models.Day(now),
		}
	}
	return claims
}

// loadLocked sends the batch, and returns the state that a group is decided in. It stays
// so until the transaction ends.
func (t *Transactions) loadLocked(batch *store.Batch, group []admission) (*state, error) {
	now := batch.Tx.Now
	var partnerIDs []int64
	var repeatable, live []models.ForwardedTransaction
	for _, a := range group {
		partnerIDs = append(partnerIDs, a.caller.Partner.ID)
		payment := a.transaction(now)
		if canBeRepeated(payment) {
			repeatable = append(repeatable, payment)
		}
		if payment.Mode == models.Live {
			live = append(live, payment)
		}
	}

	s := &state{changes: newChanges(now)}
	queueLock(batch, partnerIDs)
	spent := queueSpent(batch, partnerIDs)
	earlier := queueCounted(batch, repeatable)
	suspended := partners.QueueInactive(batch, partnerIDs)
	if t.screener != nil && len(live) > 0 {
		screen, err := t.screener.QueueScreen(batch, live)
		if err != nil {
			return nil, err
		}
		s.screen = screen
	}
	if err := batch.Send(); err != nil {
		return nil, fmt.Errorf("locking partners' limits: %w", err)
	}
	s.spent = spent.Value()
	s.counted = earlier.Value()
	s.suspended = suspended.Value()
	return s, nil
}

// transaction is the call as a transaction that has not been decided.
func (a admission) transaction(now time.Time) models.ForwardedTransaction {
	return models.ForwardedTransaction{
		Payment:        a.payment,
		ClientID:       a.caller.Client.ID,
		PartnerID:      a.caller.Partner.ID,
		PartnerName:    a.caller.Partner.Name,
		Mode:           a.caller.Client.Mode,
		Service:        a.route.Code,
		Backend:        string(a.route.Destination),
		DossierVersion: a.caller.Partner.Version,
		CreatedAt:      now,
		UpdatedAt:      now,
	}
}
