package approvals

import (
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/watchlist"
)

// warnings returns what the second person should know of a change to a dossier.
func (c Proposal) warnings(
	db *gorm.DB,
	actor models.Actor,
	now time.Time,
) ([]*models.Error, error) {
	if !c.Open() {
		return nil, nil
	}
	base, err := partners.Version(db, c.PartnerID, c.Payload.BaseVersion)
	if err != nil {
		return nil, err
	}
	base, dossier := c.views(base, *c.Payload.Dossier)
	hits, err := screen(db, actor, dossier.Suspects())
	if err != nil {
		return nil, err
	}
	doubts, err := partners.Warnings(db, actor, c.PartnerID, base, dossier, now)
	if err != nil {
		return nil, err
	}
	rivals, err := c.scheduledWarnings(db)
	if err != nil {
		return nil, err
	}
	return slices.Concat(hits, doubts, rivals, c.unprovenWarnings()), nil
}

// screen warns of all in a dossier that the watch list names. A partner must not be
// able to probe the list with a draft.
func screen(db *gorm.DB, actor models.Actor, suspects models.Suspects) ([]*models.Error, error) {
	if !actor.Can(models.ViewFraud) {
		return nil, nil
	}
	return watchlist.Screen(db, suspects)
}

// scheduledWarnings names each scheduled change that approving c would overtake.
func (c Proposal) scheduledWarnings(db *gorm.DB) ([]*models.Error, error) {
	query := db.Table("changes").
		Where("status = 'scheduled' and partner_id = ? and id <> ?", c.PartnerID, c.ID)
	var scheduled []Proposal
	if err := query.Find(&scheduled).Error; err != nil {
		return nil, fmt.Errorf("finding the partner's scheduled changes: %w", err)
	}
	var warnings []*models.Error
	for _, other := range scheduled {
		if c.overtakes(other) {
			warning := models.Refuse(models.Conflict, "warning.rival")
			warnings = append(warnings, warning.With("Number", other.Object().ID))
		}
	}
	return warnings, nil
}

// proofs pairs each number in a dossier with the document that shows it.
var proofs = []struct{ number, document string }{
	{number: "bank_account", document: "doc_bank_statement"},
	{number: "npwp", document: "doc_npwp"},
	{number: "nib", document: "doc_nib"},
	{number: "agreement_number", document: "doc_agreement"},
}

// unprovenWarnings names each number that c changes with no new document to show it.
func (c Proposal) unprovenWarnings() []*models.Error {
	var warnings []*models.Error
	for _, proof := range proofs {
		isNew := c.Alters(proof.number) && c.After[proof.number] != ""
		if isNew && !c.Alters(proof.document) {
			warning := models.Refuse(models.Invalid, "warning.unproven")
			warnings = append(warnings, warning.At(proof.number))
		}
	}
	return warnings
}
