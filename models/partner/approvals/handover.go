package approvals

import (
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// DossierHandovers returns the accounts that could change hands if dossier became the partner's.
func DossierHandovers(
	db *gorm.DB,
	partner models.Partner,
	dossier models.Dossier,
) (models.Handovers, error) {
	return users.Handovers(db, partner.ID, partner.Dossier.PICs, dossier.PICs)
}

// SandboxHandovers is DossierHandovers for an early sandbox, which lets in only the engineers.
func SandboxHandovers(
	db *gorm.DB,
	partner models.Partner,
	settings models.Dossier,
) (models.Handovers, error) {
	handovers, err := DossierHandovers(db, partner, settings)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(handovers, func(handover models.Handover) bool {
		return !slices.ContainsFunc(
			settings.Engineers(),
			func(pic models.PIC) bool { return pic.Email == handover.Email },
		)
	}), nil
}

// readHandovers stores in the change what its proposer has answered. A blank is no error here:
// Handover.Outcome has a safe meaning for it, and the second person is shown that.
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

// handovers returns those that approving the change would carry out now. They are found afresh,
// since accounts may have changed while it waited, and since the first release stored none.
func (c Proposal) handovers(db *gorm.DB) (models.Handovers, error) {
	if c.Payload.Dossier == nil && c.Payload.Provisional == nil {
		return nil, nil
	}
	partner, err := partners.Find(db, c.PartnerID)
	if err != nil {
		return nil, err
	}
	var handovers models.Handovers
	if c.Payload.Dossier != nil {
		handovers, err = DossierHandovers(db, partner, *c.Payload.Dossier)
	} else {
		handovers, err = SandboxHandovers(db, partner, *c.Payload.Provisional)
	}
	return handovers.AnsweredAs(c.Payload.Handovers), err
}

// seating describes who the change seats. It must be called before the change alters its partner.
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

// endLeaversProposals closes what was proposed from the accounts that a change has passed to successors.
func (a *Approvals) endLeaversProposals(tx *store.Tx, by models.Agent, approved Proposal) error {
	if approved.Payload.Dossier == nil && approved.Payload.Provisional == nil {
		return nil
	}
	open, err := changeTable.All(tx.Where(`status in ('awaiting', 'scheduled')
		and proposed_by in (select id from users where succeeded_at is not null)`))
	if err != nil {
		return fmt.Errorf("finding the proposals of those who have left: %w", err)
	}
	for _, proposal := range open {
		if err := a.close(
			tx,
			approved.approver(by),
			proposal,
			models.ChangeOvertaken,
			"",
		); err != nil {
			return err
		}
	}
	return nil
}
