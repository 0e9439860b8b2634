package approvals

import (
	"context"
	"errors"

	"gorm.io/gorm"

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
		c := Proposal{Payload: Payload{ListingID: listingID}}
		c.Kind, c.Subject, c.Before, c.After = models.ChangeUnlisting, entry.Object(), models.Facts{}, entry.Facts()
		return c, errors.Join(err, c.Explain(reason))
	})
}

func unlist(tx *store.Tx, by models.Agent, c Proposal) error {
	entry, err := watchlist.Find(tx.DB, c.Payload.ListingID)
	if errors.Is(err, models.ErrNotFound) ||
		err == nil && entry.ExpiresOn != c.After["expires_on"] {
		return ErrOutdated
	}
	if err != nil {
		return err
	}
	return watchlist.Remove(tx, by, entry.ID, c.Reason)
}

// screen warns of all in a dossier that the watch list names. A partner must not be able to probe it with a draft.
func screen(db *gorm.DB, actor models.Actor, dossier models.Dossier) ([]*models.Error, error) {
	if !actor.Can(models.ViewFraud) {
		return nil, nil
	}
	return watchlist.Screen(db, dossier.Suspects())
}
