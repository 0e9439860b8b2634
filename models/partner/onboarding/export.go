package onboarding

import (
	"context"
	"fmt"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// Export gives visit, a few at a time, the dossier of each partner that the
// filters of their list match, or an applicant's draft, as a form with its
// status.
func (o *Onboarding) Export(
	ctx context.Context,
	actor models.Actor,
	filter partners.Filter,
	visit func([]models.Form) error,
) error {
	if err := actor.Require(models.ViewQueues); err != nil {
		return err
	}
	for after := int64(0); ; {
		var forms []models.Form
		err := o.db.Snapshot(ctx, func(tx *store.Tx) error {
			query := tx.Where("partners.id > ?", after).Limit(store.PageSize)
			page, err := partners.Matching(query, actor, filter)
			if err != nil || len(page) == 0 {
				return err
			}
			after = page[len(page)-1].ID
			forms, err = o.exportForms(tx, page)
			return err
		})
		if err != nil || len(forms) == 0 {
			return err
		}
		if err := visit(forms); err != nil {
			return err
		}
	}
}

func (o *Onboarding) exportForms(tx *store.Tx, page []models.Partner) ([]models.Form, error) {
	var applicants []int64
	for _, partner := range page {
		if partner.Version == 0 {
			applicants = append(applicants, partner.ID)
		}
	}
	drafts, err := store.All[draft](tx.Where("owner_id = 0 and partner_id in ?", applicants))
	if err != nil {
		return nil, fmt.Errorf("reading applicants' drafts: %w", err)
	}
	catalogue, err := o.approvals.Catalogue(tx.DB)
	if err != nil {
		return nil, err
	}
	byPartner := map[int64]draft{}
	for _, d := range drafts {
		byPartner[d.PartnerID] = d
	}
	clientIDs, err := liveClientIDs(tx, page)
	if err != nil {
		return nil, err
	}
	forms := make([]models.Form, len(page))
	for i, partner := range page {
		forms[i] = byPartner[partner.ID].form(partner, catalogue)
		forms[i]["client_id"] = strings.Join(clientIDs[partner.ID], "\n")
		forms[i]["status"] = string(partner.Status)
	}
	return forms, nil
}

// liveClientIDs returns the ids of each partner's live clients that have not ended.
func liveClientIDs(tx *store.Tx, page []models.Partner) (map[int64][]string, error) {
	var partnerIDs []int64
	for _, partner := range page {
		partnerIDs = append(partnerIDs, partner.ID)
	}
	query := tx.Select("partner_id, public_id").
		Where("partner_id in ? and mode = ?", partnerIDs, models.Live).
		Where("client_status <> ?", models.ClientEnded)
	clients, err := store.All[models.Client](query.Order("id"))
	if err != nil {
		return nil, fmt.Errorf("reading the partners' client ids: %w", err)
	}
	ids := map[int64][]string{}
	for _, client := range clients {
		ids[client.PartnerID] = append(ids[client.PartnerID], client.PublicID)
	}
	return ids, nil
}
