package approvals

import (
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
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
	since, err := c.mergeWarnings(db, base)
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
	leavers, err := c.leaverWarnings(db)
	if err != nil {
		return nil, err
	}
	return slices.Concat(since, hits, doubts, leavers, c.waiverWarnings(), c.unprovenWarnings()), nil
}

// lackWarnings names the provider's own items that a waiting registration lacks, since
// they became required after it was sent.
func (a *Approvals) lackWarnings(db *gorm.DB, c Proposal) ([]*models.Error, error) {
	if c.Kind != models.ChangeRegistration || !c.Open() {
		return nil, nil
	}
	catalogue, err := a.Catalogue(db)
	if err != nil {
		return nil, err
	}
	var warnings []*models.Error
	for _, name := range catalogue.Lacking(*c.Payload.Dossier) {
		warnings = append(warnings, models.Refuse(models.Invalid, "warning.asked_since").At(name))
	}
	return warnings, nil
}

// leaverWarnings names those who can sign in for an application, and whom its
// registration does not make PICs. No comparison shows them.
func (c Proposal) leaverWarnings(db *gorm.DB) ([]*models.Error, error) {
	if c.Kind != models.ChangeRegistration {
		return nil, nil
	}
	seated, err := users.SeatedAt(db, c.PartnerID)
	if err != nil {
		return nil, err
	}
	var warnings []*models.Error
	for _, person := range seated {
		isNamed := func(pic models.PIC) bool { return pic.Email == person.Email }
		if !slices.ContainsFunc(c.Payload.Dossier.Reachable(), isNamed) {
			warning := models.Refuse(models.Conflict, "warning.not_a_pic")
			warnings = append(warnings, warning.With("Name", person.Name))
		}
	}
	return warnings, nil
}

// screen warns of all in a dossier that the watch list names. A partner must not be
// able to probe the list with a draft.
func screen(db *gorm.DB, actor models.Actor, suspects models.Suspects) ([]*models.Error, error) {
	if !actor.Can(models.ViewFraud) {
		return nil, nil
	}
	return watchlist.Screen(db, suspects)
}

// waiverWarnings gives the reason of each item that c newly marks as not applicable.
func (c Proposal) waiverWarnings() []*models.Error {
	var warnings []*models.Error
	for _, item := range c.Payload.Dossier.Waived() {
		if waiver := models.WaiverOf(item); c.Alters(waiver) {
			warning := models.Refuse(models.Invalid, "warning.waived").At(item)
			warnings = append(warnings, warning.With("Reason", c.After[waiver]))
		}
	}
	return warnings
}

// movingWaivers is waiverWarnings for a partner that moves in.
func movingWaivers(dossier models.Dossier) []*models.Error {
	var warnings []*models.Error
	for _, item := range dossier.Waived() {
		warnings = append(warnings, models.Refuse(models.Invalid, "warning.waived_for").At(item).
			With("Partner", dossier.Company.Name).
			With("Reason", dossier.Extra[models.WaiverOf(item)]))
	}
	return warnings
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
