package topups

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// A partner's reference means one top-up for ever, whichever system answered it. The
// view topups_elsewhere has the orders that were not booked here: those of a backend, and
// those of an old system, which the view paid_references has alone.

var selectElsewhere = store.NewSet(`
	select e.client_id, e.partner_reference, e.reference, e.external_id, e.customer, e.net, e.status
	from given, lateral (
		select * from topups_elsewhere
		where partner_reference = given.partner_reference and client_id = given.client_id
		limit 1
	) e`,
	keyColumns...)

// queueElsewhere finds the orders with those keys that another system has answered.
func queueElsewhere(batch *store.Batch, wanted []orderKey) store.Result[map[orderKey]models.Topup] {
	found := map[orderKey]models.Topup{}
	selectElsewhere.QueueEach(batch, wanted, func(scan store.Scan) error {
		t := models.Topup{Elsewhere: true}
		err := scan(
			&t.ClientID, &t.PartnerReference, &t.Reference, &t.ExternalID,
			&t.Customer, &t.Net, &t.Status,
		)
		if err != nil {
			return err
		}
		found[orderKey{clientID: t.ClientID, partnerReference: t.PartnerReference}] = t
		return nil
	})
	return store.ResultOf(batch, found)
}

// findElsewhere returns the order that a status inquiry names, among those that another
// system has answered.
func findElsewhere(db *gorm.DB, clientID int64, query models.TopupQuery) (models.Topup, error) {
	return findIn(db.Table("topups_elsewhere"), clientID, query)
}

func findIn(view *gorm.DB, clientID int64, query models.TopupQuery) (models.Topup, error) {
	named := view.Where("client_id = ?", clientID)
	switch {
	case query.PartnerReference != "":
		named = named.Where("partner_reference = ?", query.PartnerReference)
	case query.Reference != "":
		named = named.Where("reference = ?", query.Reference)
	default:
		named = named.Where("external_id = ?", query.ExternalID)
	}
	const columns = "client_id, partner_reference, reference, external_id, customer, net, status"
	found, err := store.All[models.Topup](named.Select(columns).Limit(2))
	if err != nil {
		return models.Topup{}, fmt.Errorf("finding the top-up at another system: %w", err)
	}
	if len(found) == 0 {
		return models.Topup{}, models.ErrNoTopup
	}
	if len(found) > 1 {
		return models.Topup{}, models.ErrInconsistent
	}
	found[0].Elsewhere = true
	return found[0], nil
}

// Knows reports whether a query names a top-up that was booked here or imported. A backend
// could take a repeat of either for a new order.
func (t *Topups) Knows(ctx context.Context, clientID int64, query models.TopupQuery) (bool, error) {
	_, err := findByQuery(t.db.Session(ctx), clientID, query)
	if errors.Is(err, models.ErrNoTopup) {
		_, err = findIn(t.db.Session(ctx).Table("paid_references"), clientID, query)
	}
	if errors.Is(err, models.ErrNoTopup) {
		return false, nil
	}
	if err != nil && !errors.Is(err, models.ErrInconsistent) {
		return false, err
	}
	return true, nil
}
