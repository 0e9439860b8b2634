package approvals

import (
	"context"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/watchlist"
)

// ProposeUnlisting asks to take an entry off the watch list.
func (a *Approvals) ProposeUnlisting(
	ctx context.Context,
	actor models.Actor,
	listingID int64,
	reason string,
) (int64, error) {
	if err := actor.Require(models.ManageFraud); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		entry, err := watchlist.Find(tx.DB, listingID)
		if err != nil {
			return Proposal{}, err
		}
		c := Proposal{
			Change: models.Change{
				Kind:    models.ChangeUnlisting,
				Subject: entry.Object(),
				Before:  models.Facts{},
				After:   entry.Facts(),
			},
			Payload: Payload{ListingID: listingID},
		}
		if err := c.SetReason(reason); err != nil {
			return Proposal{}, err
		}
		return c, nil
	})
}

func unlist(tx *store.Tx, by models.Agent, c Proposal) error {
	entry, err := watchlist.Find(tx.DB, c.Payload.ListingID)
	if errors.Is(err, models.ErrNotFound) {
		return ErrOutdated
	}
	if err != nil {
		return err
	}
	if entry.ExpiresOn != c.After["expires_on"] {
		return ErrOutdated
	}
	return watchlist.Remove(tx, by, entry.ID, c.Reason)
}
