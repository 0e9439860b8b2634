package approvals

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// ProposeCompleteBy asks for another last day for a moved-in partner's papers.
func (a *Approvals) ProposeCompleteBy(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	typedDay, reason string,
) (int64, error) {
	if err := actor.RequireFor(models.RegisterPartner, partnerID); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		partner, err := partners.Find(tx.DB, partnerID)
		if err != nil {
			return Proposal{}, err
		}
		if !partner.Incomplete() {
			return Proposal{}, ErrStage
		}
		var problems models.Problems
		day := models.Read(&problems, "complete_by", typedDay, models.ParseDate)
		if day == partner.CompleteBy {
			problems.Add("complete_by", ErrUnchanged)
		} else if day != "" {
			problems.Add("", models.CheckCompleteBy(day, tx.Now))
		}
		change := models.Change{
			Kind:      models.ChangeCompleteBy,
			PartnerID: partnerID,
			Subject:   partner.Object(),
			Before:    models.Facts{"complete_by": partner.CompleteBy},
			After:     models.Facts{"complete_by": day},
			Reason:    models.Read(&problems, "reason", reason, models.ParseReason),
		}
		return Proposal{Change: change}, problems.Err()
	})
}

func moveCompleteBy(tx *store.Tx, by models.Agent, c Proposal) error {
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	if !partner.Incomplete() {
		return ErrOutdated
	}
	partner.CompleteBy = c.After["complete_by"]
	if err := partners.Save(tx, partner); err != nil {
		return fmt.Errorf("storing the partner's last day: %w", err)
	}
	return audit.Record(tx, models.Event{
		Action:    actionCompleteBySet,
		Actor:     by,
		Object:    partner.Object(),
		PartnerID: partner.ID,
		Before:    c.Before,
		After:     c.After,
	})
}

// noteIfComplete ends a moved-in partner's grace once its dossier lacks nothing.
func (a *Approvals) noteIfComplete(tx *store.Tx, by models.Agent, partner models.Partner) error {
	if !partner.Incomplete() {
		return nil
	}
	catalogue, err := a.Catalogue(tx.DB)
	if err != nil || len(partner.Missing(catalogue)) > 0 {
		return err
	}
	partner.CompleteBy = ""
	if err := partners.Save(tx, partner); err != nil {
		return fmt.Errorf("storing that the dossier is complete: %w", err)
	}
	return audit.Record(tx, models.Event{
		Action:    actionDossierCompleted,
		Actor:     by,
		Object:    partner.Object(),
		PartnerID: partner.ID,
	})
}

// InvitePICs gives a moved-in partner's PICs their accounts. It takes one person, since
// a supervisor has approved who they are.
func (a *Approvals) InvitePICs(ctx context.Context, actor models.Actor, partnerID int64) error {
	if err := actor.RequireFor(models.RegisterPartner, partnerID); err != nil {
		return err
	}
	return a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		partner, err := partners.Find(tx.DB, partnerID)
		if err != nil {
			return err
		}
		if !partner.Uninvited || partner.Ended() {
			return ErrStage
		}
		pics := partner.Dossier.Reachable()
		if len(pics) == 0 {
			return models.Refuse(models.Conflict, "error.nobody_to_invite")
		}
		mover, err := moverOf(tx.DB, partnerID)
		if err != nil {
			return err
		}
		seating := users.Seating{PartnerID: partnerID, After: pics, Sponsor: mover}
		if err := a.users.Seat(tx, actor.Agent(), seating); err != nil {
			return err
		}
		partner.Uninvited = false
		if err := partners.Save(tx, partner); err != nil {
			return fmt.Errorf("storing that the PICs are invited: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action:    actionPICsInvited,
			Actor:     actor.Agent(),
			Object:    partner.Object(),
			PartnerID: partnerID,
		})
	})
}

// moverOf returns who proposed a partner's move. They chose its PICs' addresses, so
// none of those can be their second person.
func moverOf(db *gorm.DB, partnerID int64) (int64, error) {
	first := db.Table("dossiers").Select("change_id").Where("partner_id = ? and version = 1", partnerID)
	move, err := changeTable.One(db.Where("id = (?)", first))
	if err != nil {
		return 0, fmt.Errorf("finding the change that moved the partner in: %w", err)
	}
	return move.ProposedBy, nil
}
