package approvals

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// ProposeReinstatement asks for the end of a partner's suspension.
func (a *Approvals) ProposeReinstatement(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	reason string,
) (int64, error) {
	if err := actor.RequireFor(models.ManagePartner, partnerID); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, err := partners.Find(tx.DB, partnerID)
		if err != nil {
			return Proposal{}, err
		}
		var problems models.Problems
		if partner.Status != models.PartnerSuspended {
			problems.Add("", partners.ErrNotSuspended)
		}
		kind := models.ChangeReinstatement
		c := StatusChange(kind, partner.Object(), partner.Status, models.PartnerActive)
		c.PartnerID = partnerID
		c.Reason = models.Read(&problems, "reason", reason, models.ParseReason)
		return c, problems.Err()
	})
}

func (a *Approvals) reinstate(tx *store.Tx, by models.Agent, c Proposal) error {
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	if err := partners.Reinstate(tx, by, partner, c.Reason); err != nil {
		return err
	}
	return a.users.NotifyPartnerStatus(tx, partner, models.PartnerActive)
}
