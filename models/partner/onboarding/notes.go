package onboarding

import (
	"context"
	"errors"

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
	return store.All[models.Note](
		o.db.Session(ctx).Where("partner_id = ?", partnerID).Order("id desc"),
	)
}

// WriteNote adds one. Notes are never edited.
func (o *Onboarding) WriteNote(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	typed string,
) error {
	return o.govern(
		ctx,
		actor,
		models.WriteNotes,
		partnerID,
		func(tx *store.Tx, partner models.Partner) error {
			var problems models.Problems
			note := models.Note{
				PartnerID: partnerID,
				Author:    actor.Name,
				Text:      models.Read(&problems, "note", typed, models.Paragraph(4000)),
			}
			if err := problems.Err(); err != nil {
				return err
			}
			return errors.Join(
				tx.Create(&note).Error,
				record(tx, actor, actionNoteWritten, partner),
			)
		},
	)
}
