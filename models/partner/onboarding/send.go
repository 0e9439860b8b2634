package onboarding

import (
	"context"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// SendInput goes with a draft that is put forward.
type SendInput struct {
	models.Input

	Revision    int // of the draft, as it was shown
	Reason      string
	EffectiveAt time.Time      // zero for as soon as it is approved
	Answers     models.Answers // to the draft's handovers
}

// Send puts a draft forward. An applicant's goes to the officers. Any other
// becomes a change, whose id is returned.
func (o *Onboarding) Send(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input SendInput,
) (changeID int64, err error) {
	db := o.db.Session(ctx)
	partner, err := findPartner(db, actor, models.EditDossier, partnerID)
	if err != nil {
		return 0, err
	}
	examined, err := o.examine(db, actor, partner, o.db.Now())
	if err != nil {
		return 0, err
	}
	stored, err := findDraft(db, actor, partner)
	if err != nil {
		return 0, err
	}
	if err := models.JoinRefusals(examined.Problems); err != nil {
		return 0, err
	}
	// What is sent is what was on the screen.
	checkUnchanged := func(tx *store.Tx) error {
		latest, err := findDraft(tx.DB, actor, partner)
		if err != nil {
			return err
		}
		if latest.Revision != examined.Revision || latest.Revision != input.Revision {
			return approvals.ErrStale
		}
		return nil
	}
	if !partner.Approved() && actor.Role == models.PartnerUser {
		return 0, o.submit(ctx, actor, partnerID, checkUnchanged)
	}
	if _, err := examined.Handovers.Read(input.Answers); err != nil {
		return 0, err
	}
	whole := approvals.DossierInput{
		Input:       input.Input,
		Fields:      examined.Form,
		Version:     partner.Version,
		Revises:     stored.Revises,
		Reason:      input.Reason,
		EffectiveAt: input.EffectiveAt,
		Answers:     input.Answers,
	}
	dropDraft := func(tx *store.Tx) error { return dropOwnDraft(tx, actor, partnerID) }
	return o.approvals.EditDossier(ctx, actor, partnerID, whole, checkUnchanged, dropDraft)
}

// submit hands an applicant's draft to the officers.
func (o *Onboarding) submit(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	checkUnchanged func(*store.Tx) error,
) error {
	submit := func(tx *store.Tx, partner models.Partner) error {
		if partner.Approved() || !partner.OpenTo(actor) {
			return approvals.ErrStage
		}
		if err := checkUnchanged(tx); err != nil {
			return err
		}
		return move(tx, actor, partner, models.PartnerSubmitted, "")
	}
	return o.writePartner(ctx, actor, models.ManagePartner, partnerID, submit)
}
