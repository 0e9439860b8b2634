package approvals

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// ErrOutdated refuses a change to something that is no longer as the change shows it.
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

// Decide approves a change, rejects it or sends it back. An application that is sent back goes to its officer, and stays open.
func (a *Approvals) Decide(
	ctx context.Context,
	actor models.Actor,
	id int64,
	decision Decision,
) error {
	return a.decide(ctx, actor, id, func(tx *store.Tx, c Proposal) error {
		if err := c.CheckDecider(actor); err != nil {
			return err
		}
		var problems models.Problems
		note := models.Read(&problems, "note", decision.Note, models.Optional(models.ParseReason))
		c.Message = models.Read(
			&problems,
			"message",
			decision.Message,
			models.Optional(models.ParseReason),
		)
		if err := problems.Err(); err != nil {
			return err
		}
		switch decision.Status {
		case models.ChangeApproved:
			return a.approve(tx, actor, c, decision.Digest, note)
		case models.ChangeRejected, models.ChangeReturned:
			if note == "" && c.Message == "" {
				return models.Refuse(models.Invalid, "error.note_required").At("note")
			}
			return a.close(tx, actor.Agent(), c, decision.Status, note)
		default:
			return models.ErrChoice
		}
	})
}

// Approve is Decide for an approval with no message.
func (a *Approvals) Approve(
	ctx context.Context,
	actor models.Actor,
	id int64,
	digest, note string,
) error {
	return a.Decide(
		ctx,
		actor,
		id,
		Decision{Status: models.ChangeApproved, Digest: digest, Note: note},
	)
}

// Reject is Decide for a rejection with no message.
func (a *Approvals) Reject(ctx context.Context, actor models.Actor, id int64, note string) error {
	return a.Decide(ctx, actor, id, Decision{Status: models.ChangeRejected, Note: note})
}

func (a *Approvals) approve(
	tx *store.Tx,
	actor models.Actor,
	c Proposal,
	digest, note string,
) error {
	if c.Status != models.ChangeAwaiting {
		return ErrDecided
	}
	if digest != c.Digest {
		return models.Refuse(models.Conflict, "error.digest")
	}
	if err := checkProposer(tx, c); err != nil {
		return err
	}
	if err := checkIndependence(tx.DB, c, actor); err != nil {
		return err
	}
	if c.Payload.EffectiveAt.After(tx.Now) {
		return a.schedule(tx, actor.Agent(), c, note)
	}
	return a.enact(tx, actor.Agent(), c, note)
}

// enact makes a change take effect.
func (a *Approvals) enact(tx *store.Tx, by models.Agent, c Proposal, note string) error {
	if err := a.close(tx, by, c, models.ChangeApproved, note); err != nil {
		return err
	}
	carrier := by
	carrier.ChangeID = c.ID
	if err := a.apply(tx, carrier, c); err != nil {
		return err
	}
	if err := a.OvertakeRivals(tx, by, c); err != nil {
		return err
	}
	return a.endLeaversProposals(tx, by, c)
}

// checkProposer refuses the proposal of someone whose access has changed since: it may be why, and their account may have been stolen.
func checkProposer(tx *store.Tx, c Proposal) error {
	proposer, err := users.Find(tx.DB, c.ProposedBy)
	if err == nil && proposer.AccessVersion != c.ProposedWith {
		return errProposerGone
	}
	return err
}

// Withdraw ends the actor's own change.
func (a *Approvals) Withdraw(ctx context.Context, actor models.Actor, id int64) error {
	return a.decide(ctx, actor, id, func(tx *store.Tx, c Proposal) error {
		if c.ProposedBy != actor.ID {
			return models.ErrForbidden
		}
		return a.close(tx, actor.Agent(), c, models.ChangeWithdrawn, "")
	})
}

func (a *Approvals) decide(
	ctx context.Context,
	actor models.Actor,
	id int64,
	decision func(*store.Tx, Proposal) error,
) error {
	return a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		c, err := Find(tx.DB, actor, id)
		if err != nil {
			return err
		}
		if c.Status == models.ChangeOvertaken {
			return models.Refuse(models.Conflict, "error.overtaken")
		}
		if !c.Open() {
			return ErrDecided
		}
		return decision(tx, c)
	})
}

var closingActions = map[models.ChangeStatus]models.Action{
	models.ChangeApproved: models.Approved, models.ChangeRejected: models.Rejected,
	models.ChangeScheduled: models.Scheduled, models.ChangeReturned: models.SentBack,
	models.ChangeWithdrawn: models.Withdrawn, models.ChangeOvertaken: models.Overtaken,
}

// close records what became of a change, and clears away what one that will never take effect has left.
func (a *Approvals) close(
	tx *store.Tx,
	by models.Agent,
	c Proposal,
	status models.ChangeStatus,
	note string,
) error {
	if c.Status == models.ChangeScheduled && status == models.ChangeOvertaken {
		if err := a.callOff(tx, c); err != nil {
			return err
		}
	}
	event := c.Event(closingActions[status], by, note)
	if by != models.System { // which only carries out what someone has decided
		c.DecidedBy = by.ID
		c.DeciderName = by.Name
		c.DecidedAt = tx.Now
		c.Note = note
		if status == models.ChangeWithdrawn || status == models.ChangeOvertaken {
			c.Message = "" // it came with an earlier approval, by someone else
		}
		if c.Message != "" {
			event.After["message"] = c.Message
		}
	}
	err := changeTable.Edit(tx, c.ID, func(stored *Proposal) {
		stored.Status = status
		stored.DecidedBy = c.DecidedBy
		stored.DeciderName = c.DeciderName
		stored.DecidedAt = c.DecidedAt
		stored.Note = c.Note
		stored.Message = c.Message
		stored.Obstacle = c.Obstacle
	})
	if err != nil {
		return err
	}
	if err := audit.Record(tx, event); err != nil {
		return err
	}
	switch discard := a.effects[c.Kind].Discard; {
	case status == models.ChangeApproved:
		return nil
	case c.Kind == models.ChangeRegistration:
		return a.moveApplication(tx, by, c, status, note)
	case discard != nil && status != models.ChangeScheduled:
		return discard(tx, c)
	}
	return nil
}
