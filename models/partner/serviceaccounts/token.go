package serviceaccounts

import (
	"context"
	"encoding/hex"
	"fmt"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// TokenPrefix lets a secret scanner find a token. What follows it has the shape that
// models.HideSecrets takes out of whatever is logged or shown.
const TokenPrefix = "gsa_"

func digestOf(token keys.Secret) string { return hex.EncodeToString(token.Digest()) }

// Collect makes an account's token, and returns it to the account's owner. Only its
// digest is stored, so nobody can be shown it again. The overlap of the tokens that it
// replaces begins now.
func (a *Accounts) Collect(ctx context.Context, actor models.Actor, id int64) (keys.Secret, error) {
	if err := actor.RequirePerson(); err != nil {
		return keys.Secret{}, err
	}
	token := keys.SecretText(TokenPrefix + keys.RandomToken().RevealText())
	err := a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		account, err := findVisible(tx.DB, actor, id)
		if err != nil {
			return err
		}
		switch {
		case actor.ID != account.OwnerID:
			return models.ErrForbidden
		case account.StatusAt(tx.Now).Ended():
			return errEnded
		case account.TokenDigest != "":
			return models.Refuse(models.Conflict, "error.token_shown")
		}
		if err := storeDigest(tx, actor.Agent(), account, token); err != nil {
			return err
		}
		return a.replaceOlder(tx, actor.Agent(), account)
	})
	if err != nil {
		return keys.Secret{}, err
	}
	return token, nil
}

func storeDigest(
	tx *store.Tx,
	by models.Agent,
	account models.ServiceAccount,
	token keys.Secret,
) error {
	err := table.Edit(tx, account.ID, func(stored *models.ServiceAccount) {
		stored.TokenDigest = digestOf(token)
		stored.CollectedAt = tx.Now
	})
	if err != nil {
		return fmt.Errorf("storing the token's digest: %w", err)
	}
	return audit.Record(tx, models.Event{
		Action:    actionCollected,
		Actor:     by,
		Object:    account.Object(),
		PartnerID: account.Terms.PartnerID,
	})
}

// replaceOlder begins the overlap of each older account of the same name. One that
// has no token has nothing to overlap with.
func (a *Accounts) replaceOlder(tx *store.Tx, by models.Agent, newer models.ServiceAccount) error {
	namesakes, err := named(tx, newer.Terms.PartnerID, newer.Terms.Name)
	if err != nil {
		return err
	}
	for _, older := range namesakes {
		switch {
		case older.ID >= newer.ID:
		case older.TokenDigest == "" || newer.Terms.OverlapDays == 0:
			err = a.end(tx, by, older, models.AccountReplaced, "")
		default:
			err = beginOverlap(tx, by, older, newer.Terms.OverlapDays)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// beginOverlap never lengthens an overlap that is under way.
func beginOverlap(tx *store.Tx, by models.Agent, account models.ServiceAccount, days int) error {
	ends := tx.Now.AddDate(0, 0, days)
	if !account.OverlapEnds.IsZero() && account.OverlapEnds.Before(ends) {
		return nil
	}
	err := table.Edit(tx, account.ID, func(stored *models.ServiceAccount) {
		stored.OverlapEnds = ends
	})
	if err != nil {
		return fmt.Errorf("beginning the old token's overlap: %w", err)
	}
	return audit.Record(tx, models.Event{
		Action:    actionOverlapping,
		Actor:     by,
		Object:    account.Object(),
		PartnerID: account.Terms.PartnerID,
		After:     models.Facts{"overlap_ends": models.Moment(ends)},
	})
}
