package topups

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/replays"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
)

// statusLockTimeout is how long an inquiry waits for an order that is being
// written.
const statusLockTimeout = 4 * lockTimeout

// findOrRuleOut returns the caller's top-up that query names. It speaks only of what
// is stored: while the order may be about to be, the error is models.ErrTimeout.
func (t *Topups) findOrRuleOut(
	ctx context.Context,
	caller models.Caller,
	query models.TopupQuery,
) (models.Topup, error) {
	queued, cancel := context.WithTimeout(ctx, statusLockTimeout)
	defer cancel()
	isAsked := func(r request) bool { return r.isNamedBy(caller.Client.ID, query) }
	if err := t.queue.Await(queued, isAsked); err != nil {
		return models.Topup{}, err
	}
	topup, err := findByQuery(t.db.Session(ctx), caller.Client.ID, query)
	if !errors.Is(err, models.ErrNoTopup) {
		return topup, err
	}
	topup, err = findElsewhere(t.db.Session(ctx), caller.Client.ID, query)
	if !errors.Is(err, models.ErrNoTopup) {
		return topup, err
	}
	if played, isScripted := playedInProgress(caller, query); isScripted {
		return played, nil
	}
	// A partner may refund its customer on "not found", so first rule out an
	// order that another node is writing.
	err = t.db.Write(ctx, func(tx *store.Tx) (err error) {
		if err := tx.LimitLockWait(statusLockTimeout); err != nil {
			return err
		}
		if err := ledger.WaitForUnlock(tx, caller.Client.PrefundAccount); err != nil {
			return err
		}
		topup, err = findByQuery(tx.DB, caller.Client.ID, query)
		return err
	})
	if store.Contended(err) {
		return models.Topup{}, models.ErrTimeout
	}
	return topup, err
}

// findByQuery returns the one top-up that agrees with every id in the query.
func findByQuery(db *gorm.DB, clientID int64, query models.TopupQuery) (models.Topup, error) {
	byExternalID, err := partnerReferencesOf(db, clientID, query)
	if err != nil {
		return models.Topup{}, err
	}
	const named = "client_id = ? and (reference = ? or partner_reference in ?)"
	partnerReferences := append(slices.Clip(byExternalID), query.PartnerReference)
	candidates := db.Select(columns).Where(named, clientID, query.Reference, partnerReferences)
	found, err := store.All[models.Topup](candidates)
	if err != nil {
		return models.Topup{}, fmt.Errorf("finding the top-up: %w", err)
	}
	if len(found) == 0 {
		return models.Topup{}, models.ErrNoTopup
	}
	agreeing := slices.DeleteFunc(found, func(topup models.Topup) bool {
		agrees := blankOr(query.Reference, topup.Reference) &&
			blankOr(query.PartnerReference, topup.PartnerReference) &&
			(len(byExternalID) == 0 || slices.Contains(byExternalID, topup.PartnerReference))
		return !agrees
	})
	if len(agreeing) != 1 {
		return models.Topup{}, models.ErrInconsistent
	}
	return agreeing[0], nil
}

// partnerReferencesOf returns the partner's references of the orders that were
// sent with the query's external id.
func partnerReferencesOf(db *gorm.DB, clientID int64, query models.TopupQuery) ([]string, error) {
	if query.ExternalID == "" {
		return nil, nil
	}
	references, err := replays.OrdersOf(db, clientID, query.ExternalID)
	if err != nil {
		return nil, err
	}
	// Even an order that stored nothing counts: an answer about another day's
	// would pass for one about it.
	if len(references) > 1 && query.PartnerReference == "" && query.Reference == "" {
		return nil, models.ErrInconsistent
	}
	isBlank := func(reference string) bool { return reference == "" }
	return slices.DeleteFunc(references, isBlank), nil
}

// blankOr reports whether an id was left out, or is the stored one.
func blankOr(given, stored string) bool { return given == "" || given == stored }
