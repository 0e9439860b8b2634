package approvals

import (
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// DossierHandovers returns the accounts that could change hands if dossier became
// the partner's.
func DossierHandovers(
	db *gorm.DB,
	partner models.Partner,
	dossier models.Dossier,
) (models.Handovers, error) {
	return users.Handovers(db, partner.ID, partner.Dossier.PICs, dossier.PICs)
}

// SandboxHandovers is DossierHandovers for an early sandbox, which lets in only the
// engineers.
func SandboxHandovers(
	db *gorm.DB,
	partner models.Partner,
	settings models.Dossier,
) (models.Handovers, error) {
	handovers, err := DossierHandovers(db, partner, settings)
	if err != nil {
		return nil, err
	}
	isEngineer := map[string]bool{}
	for _, pic := range settings.Engineers() {
		isEngineer[pic.Email] = true
	}
	return slices.DeleteFunc(handovers, func(handover models.Handover) bool {
		return !isEngineer[handover.Email]
	}), nil
}

// readHandovers stores in the change what its proposer has answered. A blank is no
// error here: Handover.Outcome has a safe meaning for it, and the second person is
// shown that.
func (c *Proposal) readHandovers(db *gorm.DB, actor models.Actor, answers models.Answers) error {
	handovers, err := c.handovers(db)
	if err != nil {
		return err
	}
	asked := handovers.KnownTo(actor)
	if len(asked) == 0 {
		return nil
	}
	c.Payload.Handovers, _ = asked.Read(answers)
	return users.CheckHandovers(db, c.PartnerID, c.Payload.Handovers)
}

// handovers returns those that approving the change would carry out now. They are
// found afresh, since accounts may have changed while it waited, and since the first
// release stored none.
func (c Proposal) handovers(db *gorm.DB) (models.Handovers, error) {
	if !c.seatsPICs() {
		return nil, nil
	}
	partner, err := partners.Find(db, c.PartnerID)
	if err != nil {
		return nil, err
	}
	handovers, err := c.findHandovers(db, partner)
	if err != nil {
		return nil, err
	}
	copyAnswers(handovers, c.Payload.Handovers)
	return handovers, nil
}

func (c Proposal) findHandovers(db *gorm.DB, partner models.Partner) (models.Handovers, error) {
	if c.Payload.Dossier == nil {
		return SandboxHandovers(db, partner, *c.Payload.Provisional)
	}
	merge, err := c.mergeInto(db, partner.Dossier)
	if err != nil {
		return nil, err
	}
	return DossierHandovers(db, partner, merge.result)
}

// seatsPICs reports whether the change has a list of PICs to give accounts to.
func (c Proposal) seatsPICs() bool {
	return c.Payload.Dossier != nil || c.Payload.Provisional != nil
}

// copyAnswers gives handovers the answers that earlier has about the same accounts.
func copyAnswers(handovers, earlier models.Handovers) {
	for i, handover := range handovers {
		for _, answered := range earlier {
			if answered.UserID == handover.UserID {
				handovers[i].Answer = answered.Answer
				break
			}
		}
	}
}

// seating describes who the change seats. It must be called before the change alters
// its partner.
func (c Proposal) seating(db *gorm.DB, before, after []models.PIC) (users.Seating, error) {
	handovers, err := c.handovers(db)
	if err != nil {
		return users.Seating{}, err
	}
	return users.Seating{
		PartnerID:  c.PartnerID,
		Before:     before,
		After:      after,
		Handovers:  handovers,
		ProposedBy: c.ProposedBy,
	}, nil
}
