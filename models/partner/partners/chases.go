package partners

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Chases returns the mails that went out as an application was last returned. Only staff
// get any, since a mail's error quotes the mail server.
func (p *Partners) Chases(
	ctx context.Context,
	actor models.Actor,
	partner models.Partner,
) ([]models.Mail, error) {
	if partner.Status != models.PartnerReturned || !actor.Can(models.ViewQueues) {
		return nil, nil
	}
	query := p.db.Session(ctx).
		Where("template = 'returned' and partner_id = ?", partner.ID).
		Where("created_at >= ?", partner.StatusSince)
	mails, err := store.All[models.Mail](query.Order("id").Limit(store.PageSize))
	if err != nil {
		return nil, fmt.Errorf("listing the mails to the applicant: %w", err)
	}
	return mails, nil
}
