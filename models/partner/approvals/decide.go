package approvals

import (
	"context"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// ErrOutdated refuses a change whose subject is no longer as the change shows it.
var ErrOutdated = models.Refuse(models.Conflict, "error.outdated")

// ErrDecided refuses to act on a change that is no longer open.
var ErrDecided = models.Refuse(models.Conflict, "error.decided")

var errProposerGone = models.Refuse(models.Conflict, "error.proposer_gone")

// Decision is what a second person says of a change.
type Decision struct {
	Status  models.ChangeStatus // approved, rejected, or returned to be mended
	Digest  string              // of the change on their screen; only an approval needs it
	Note    string              // for staff, unless a PIC decides
	Message string              // for the partner
}

// Approve is Decide for an approval with no message.
func (a *Approvals) Approve(
	ctx context.Context,
	actor models.Actor,
	id int64,
	digest, note string,
) error {
	decision := Decision{Status: models.ChangeApproved, Digest: digest, Note: note}
	return a.Decide(ctx, actor, id, decision)
}

// Reject is Decide for a rejection with no message.
func (a *Approvals) Reject(ctx context.Context, actor models.Actor, id int64, note string) error {
	return a.Decide(ctx, actor, id, Decision{Status: models.ChangeRejected, Note: note})
}

// Decide approves a change, rejects it or sends it back. An application that is sent
// back goes to its officer, and stays open.
func (a *Approvals) Decide(
	ctx context.Context,
	actor models.Actor,
	id int64,
	decision Decision,
) error {
	if err := actor.RequirePerson(); err != nil {
		return err
	}
	return a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		c, err := findOpen(tx.DB, actor, id)
		if err != nil {
			return err
		}
		if err := c.CheckDecider(actor); err != nil {
			return err
		}
		if err := decision.check().Err(); err != nil {
			return err
		}
		c.Message = decision.Message
		switch decision.Status {
		case models.ChangeApproved:
			return a.approve(tx, actor, c, decision)
		case models.ChangeRejected, models.ChangeReturned:
			if decision.Note == "" && decision.Message == "" {
				return models.Refuse(models.Invalid, "error.note_required").At("note")
			}
			return a.close(tx, actor.Agent(), c, decision.Status, decision.Note)
		default:
			return models.ErrChoice
		}
	})
}

// findOpen returns a change that the actor may see, if it can still be decided.
func findOpen(db *gorm.DB, actor models.Actor, id int64) (Proposal, error) {
	c, err := Find(db, actor, id)
	if err != nil {
		return Proposal{}, err
	}
	if c.Status == models.ChangeOvertaken {
		return Proposal{}, models.Refuse(models.Conflict, "error.overtaken")
	}
	if !c.Open() {
		return Proposal{}, ErrDecided
	}
	return c, nil
}

// check normalises the decision's texts, and returns what is wrong with them.
func (d *Decision) check() models.Problems {
	var problems models.Problems
	optional := models.Optional(models.ParseReason)
	d.Note = models.Read(&problems, "note", d.Note, optional)
	d.Message = models.Read(&problems, "message", d.Message, optional)
	return problems
}

func (a *Approvals) approve(
	tx *store.Tx,
	actor models.Actor,
	c Proposal,
	decision Decision,
) error {
	if c.Status != models.ChangeAwaiting {
		return ErrDecided
	}
	if decision.Digest != c.Digest {
		return models.Refuse(models.Conflict, "error.digest")
	}
	if err := a.recheckDossier(tx.DB, c); err != nil {
		return err
	}
	if err := checkProposer(tx.DB, c); err != nil {
		return err
	}
	if err := checkIndependence(tx.DB, c, actor, tx.Now); err != nil {
		return err
	}
	if err := a.checkStillOn(tx.DB, c); err != nil {
		return err
	}
	if c.Payload.EffectiveAt.After(tx.Now) {
		return a.schedule(tx, actor.Agent(), c, decision.Note)
	}
	return a.enact(tx, actor.Agent(), c, decision.Note)
}

// checkProposer refuses the proposal of someone whose access has changed since. The
// proposal may be why it changed, and their account may have been stolen.
func checkProposer(db *gorm.DB, c Proposal) error {
	proposer, err := users.Find(db, c.ProposedBy)
	if err != nil {
		return err
	}
	if proposer.AccessVersion != c.ProposedWith {
		return errProposerGone
	}
	return checkTokenNotRevoked(db, c)
}

// enact makes a change take effect.
func (a *Approvals) enact(tx *store.Tx, by models.Agent, c Proposal, note string) error {
	if err := a.close(tx, by, c, models.ChangeApproved, note); err != nil {
		return err
	}
	if err := a.apply(tx, by, c); err != nil {
		return err
	}
	if err := a.OvertakeRivals(tx, by, c); err != nil {
		return err
	}
	return a.overtakeLeaversProposals(tx, by, c)
}

// Withdraw ends the actor's own change.
func (a *Approvals) Withdraw(ctx context.Context, actor models.Actor, id int64) error {
	if err := actor.RequirePerson(); err != nil {
		return err
	}
	return a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		c, err := findOpen(tx.DB, actor, id)
		if err != nil {
			return err
		}
		if c.ProposedBy != actor.ID {
			return models.ErrForbidden
		}
		return a.close(tx, actor.Agent(), c, models.ChangeWithdrawn, "")
	})
}
