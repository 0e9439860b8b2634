package topups

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/replays"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
)

// statusLockTimeout is how long an inquiry waits for an order that is being written.
const statusLockTimeout = 4 * lockPatience

// Status returns the caller's top-up that query names. It speaks only of what is stored:
// while the order may be about to be, the error is models.ErrTimeout.
func (t *Topups) Status(
	ctx context.Context,
	caller models.Caller,
	query models.TopupQuery,
) (models.Topup, error) {
	queued, cancel := context.WithTimeout(ctx, statusLockTimeout)
	defer cancel()
	if err := t.queue.await(queued, caller.Client.ID, query); err != nil {
		return models.Topup{}, err
	}
	topup, err := t.lookUp(ctx, caller.Client.ID, query)
	if !errors.Is(err, models.ErrNoTopup) {
		return topup, err
	}
	// A partner may refund its customer on "not found", so first rule out an order that another node is writing.
	err = t.db.Write(ctx, func(tx *store.Tx) error {
		if err := errors.Join(
			tx.LimitLockWait(statusLockTimeout),
			ledger.Await(tx, caller.Client.PrefundAccount),
		); err != nil {
			return err
		}
		topup, err = find(tx.DB, caller.Client.ID, query)
		return err
	})
	if store.Contended(err) {
		err = models.ErrTimeout
	}
	return topup, err
}

// lookUp is find. Most inquiries give the partner's reference, and those that wait at the same time share one query.
func (t *Topups) lookUp(
	ctx context.Context,
	clientID int64,
	query models.TopupQuery,
) (models.Topup, error) {
	if query.PartnerReference != "" {
		topup, err := t.lookups.Call(ctx, name{clientID, query.PartnerReference})
		if err != nil ||
			topup.ID != 0 && cmp.Or(query.Reference, topup.Reference) == topup.Reference &&
				cmp.Or(query.ExternalID, topup.ExternalID) == topup.ExternalID {
			return topup, err
		}
	}
	return find(t.db.Session(ctx), clientID, query)
}

func (t *Topups) lookUpAll(ctx context.Context, names []name) ([]models.Topup, error) {
	var found map[name]models.Topup
	err := t.db.Snapshot(ctx, func(tx *store.Tx) (err error) {
		batch := tx.NewBatch()
		batch.UseKeyedPlans(lockPatience)
		found, err = queueNamed(batch, names).Fetch()
		return err
	})
	topups := make([]models.Topup, len(names))
	for i, n := range names {
		topups[i] = found[n]
	}
	return topups, err
}

func find(db *gorm.DB, clientID int64, query models.TopupQuery) (models.Topup, error) {
	var byExternalID []string
	if query.ExternalID != "" {
		var err error
		byExternalID, err = replays.OrdersOf(db, clientID, query.ExternalID)
		if err != nil {
			return models.Topup{}, err
		}
	}
	// Even an order that stored nothing counts: an answer about another day's would pass for one about it.
	if len(byExternalID) > 1 && query.PartnerReference == "" && query.Reference == "" {
		return models.Topup{}, models.ErrInconsistent
	}
	byExternalID = slices.DeleteFunc(
		byExternalID,
		func(reference string) bool { return reference == "" },
	)
	found, err := store.All[models.Topup](
		db.Select(columns).Where("client_id = ? and (reference = ? or partner_reference in ?)",
			clientID, query.Reference, append(byExternalID, query.PartnerReference)),
	)
	if err != nil {
		return models.Topup{}, err
	}
	if len(found) == 0 {
		return models.Topup{}, models.ErrNoTopup
	}
	agreeing := slices.DeleteFunc(found, func(topup models.Topup) bool {
		return query.Reference != "" && topup.Reference != query.Reference ||
			query.PartnerReference != "" && topup.PartnerReference != query.PartnerReference ||
			len(byExternalID) > 0 && !slices.Contains(byExternalID, topup.PartnerReference)
	})
	if len(agreeing) != 1 {
		return models.Topup{}, models.ErrInconsistent
	}
	return agreeing[0], nil
}
