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

// Withdraw ends a link of a consumer who has signed in, and every other link that its
// partner has to their wallet.
func (c *Consents) Withdraw(ctx context.Context, visitor Visitor, reference string) error {
	return c.db.Write(ctx, func(tx *store.Tx) error {
		theirs, err := linksOf(tx.DB, visitor, tx.Now)
		if err != nil {
			return err
		}
		link, err := consentTable.One(tx.Scopes(theirs).Where("reference = ?", reference))
		if err != nil {
			return err
		}
		ofPartner := tx.Where("partner_id = ?", link.PartnerID)
		return endAll(tx, ofPartner, link, visitor.agent(), models.UnlinkedByConsumer)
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

// endAll ends the open links that query finds to the same wallet as like. It locks the
// newest first, as an exchange does.
func endAll(
	tx *store.Tx,
	query *gorm.DB,
	like models.Consent,
	by models.Agent,
	unlinker models.Unlinker,
) error {
	links, err := consentTable.All(query.
		Where("customer = ? and mode = ?", like.Customer, like.Mode).
		Where("ended_at is null and expires_at > ?", tx.Now).
		Order("id desc").
		Clauses(clause.Locking{Strength: "NO KEY UPDATE"}))
	if err != nil {
		return fmt.Errorf("finding the wallet's links: %w", err)
	}
	for _, link := range links {
		if err := end(tx, link, by, unlinker, ""); err != nil {
			return err
		}
	}
	return nil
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
