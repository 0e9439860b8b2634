package onboarding

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Notes returns what staff have written about a partner, the newest first.
func (o *Onboarding) Notes(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) ([]models.Note, error) {
	if err := actor.RequireFor(models.ViewQueues, partnerID); err != nil {
		return nil, err
	}
	query := o.db.Session(ctx).Where("partner_id = ?", partnerID).Order("id desc")
	return store.All[models.Note](query)
}

// WriteNote adds a note about a partner. Notes are never edited.
func (o *Onboarding) WriteNote(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	typed string,
) error {
	write := func(tx *store.Tx, partner models.Partner) error {
		text, err := models.ReadOne("note", typed, models.Paragraph(4000))
		if err != nil {
			return err
		}
		note := models.Note{PartnerID: partnerID, Author: actor.Name, Text: text}
		if err := tx.Create(&note).Error; err != nil {
			return fmt.Errorf("storing a note: %w", err)
		}
		return record(tx, actor, actionNoteWritten, partner)
	}
	return o.writePartner(ctx, actor, models.WriteNotes, partnerID, write)
}
