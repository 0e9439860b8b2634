package consent

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Unbind ends one of the caller's links, at its own wish. Doing so twice is no error.
func (c *Consents) Unbind(ctx context.Context, caller models.Caller, reference string) error {
	err := c.db.Write(ctx, func(tx *store.Tx) error {
		query := tx.Where("reference = ? and client_id = ?", reference, caller.Client.ID)
		return endOne(tx, query, caller.Agent(), models.UnlinkedByPartner, "")
	})
	if errors.Is(err, models.ErrNotFound) {
		return models.ErrNoLink
	}
	return err
}

// Withdraw ends one of the links of a consumer who has signed in.
func (c *Consents) Withdraw(ctx context.Context, visitor Visitor, reference string) error {
	return c.db.Write(ctx, func(tx *store.Tx) error {
		theirs, err := linksOf(tx.DB, visitor, tx.Now)
		if err != nil {
			return err
		}
		query := tx.Scopes(theirs).Where("reference = ?", reference)
		return endOne(tx, query, visitor.agent(), models.UnlinkedByConsumer, "")
	})
}

// Unlink ends a link for a member of staff. It takes one person, and only the
// consumer can give another.
func (c *Consents) Unlink(ctx context.Context, actor models.Actor, reference, reason string) error {
	if err := actor.Require(models.UnlinkWallet); err != nil {
		return err
	}
	reason, err := models.ReadOne("reason", reason, models.ParseReason)
	if err != nil {
		return err
	}
	return c.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		query := tx.Where("reference = ?", reference)
		return endOne(tx, query, actor.Agent(), models.UnlinkedByStaff, reason)
	})
}

func endOne(
	tx *store.Tx,
	query *gorm.DB,
	by models.Agent,
	unlinker models.Unlinker,
	reason string,
) error {
	link, err := consentTable.One(query.Clauses(clause.Locking{Strength: "NO KEY UPDATE"}))
	if err != nil {
		return err
	}
	if !link.Open(tx.Now) {
		return nil
	}
	return end(tx, link, by, unlinker, reason)
}

func end(
	tx *store.Tx,
	link models.Consent,
	by models.Agent,
	unlinker models.Unlinker,
	reason string,
) error {
	err := consentTable.Edit(tx, link.ID, func(stored *models.Consent) {
		stored.EndedAt = tx.Now
		stored.EndedBy = unlinker
	})
	if err != nil {
		return fmt.Errorf("ending the link: %w", err)
	}
	event := eventOf(link, actionConsentEnded, by, models.Facts{"unlinked_by": string(unlinker)})
	event.Reason = reason
	return audit.Record(tx, event)
}

func eventOf(
	link models.Consent,
	action models.Action,
	by models.Agent,
	facts models.Facts,
) models.Event {
	after := models.Facts{"customer": link.Customer, "mode": string(link.Mode)}
	maps.Copy(after, facts)
	return models.Event{
		Action:    action,
		Actor:     by,
		Object:    link.Object(),
		PartnerID: link.PartnerID,
		After:     after,
	}
}
