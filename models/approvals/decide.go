package approvals

import (
	"context"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/users"
)

// errOutdated refuses a change to something that is no longer as the change shows it.
var errOutdated = models.Refuse(models.Conflict, "error.outdated")

var (
	errDecided      = models.Refuse(models.Conflict, "error.decided")
	errProposerGone = models.Refuse(models.Conflict, "error.proposer_gone")
)

// Approve makes a change take effect. Digest is that of the change on the approver's screen.
func (a *Approvals) Approve(ctx context.Context, actor models.Actor, id int64, digest, note string) error {
	return a.decide(ctx, actor, id, func(tx *store.Tx, c change) error {
		if err := c.CheckDecider(actor); err != nil {
			return err
		}
		var problems models.Problems
		note := models.Read(&problems, "note", note, models.Optional(models.ParseReason))
		if c.Status != models.ChangeAwaiting {
			return errDecided
		}
		if digest != c.Digest {
			problems.Add("", models.Refuse(models.Conflict, "error.digest"))
		}
		if err := errors.Join(problems.Err(), checkProposer(tx, c), checkIndependence(tx.DB, c, actor)); err != nil {
			return err
		}
		if c.Payload.EffectiveAt.After(tx.Now) {
			return a.schedule(tx, actor.Agent(), c, note)
		}
		return a.enact(tx, actor.Agent(), c, note)
	})
}

// enact makes a change take effect.
func (a *Approvals) enact(tx *store.Tx, by models.Agent, c change, note string) error {
	if err := a.close(tx, by, c, models.ChangeApproved, note); err != nil {
		return err
	}
	carrier := by
	carrier.ChangeID = c.ID
	if err := a.apply(tx, carrier, c); err != nil {
		return err
	}
	return a.overtakeRivals(tx, by, c)
}

// checkProposer refuses the proposal of someone whose access has changed since: it may be why, and their account may have been stolen.
func checkProposer(tx *store.Tx, c change) error {
	proposer, err := users.Find(tx.DB, c.ProposedBy)
	if err == nil && proposer.AccessVersion != c.ProposedWith {
		return errProposerGone
	}
	return err
}

// Reject ends a change, and tells its proposer why.
func (a *Approvals) Reject(ctx context.Context, actor models.Actor, id int64, note string) error {
	return a.refuse(ctx, actor, id, models.ChangeRejected, note)
}

// SendBack is Reject for a change that can be mended. An application goes back to its officer, and stays open.
func (a *Approvals) SendBack(ctx context.Context, actor models.Actor, id int64, note string) error {
	return a.refuse(ctx, actor, id, models.ChangeReturned, note)
}

func (a *Approvals) refuse(ctx context.Context, actor models.Actor, id int64, status models.ChangeStatus, note string) error {
	return a.decide(ctx, actor, id, func(tx *store.Tx, c change) error {
		if err := c.CheckDecider(actor); err != nil {
			return err
		}
		note, err := models.ParseReason(note)
		if errors.Is(err, models.ErrRequired) {
			err = models.Refuse(models.Invalid, "error.note_required")
		}
		var problems models.Problems
		if problems.Add("note", err); err != nil {
			return problems.Err()
		}
		return a.close(tx, actor.Agent(), c, status, note)
	})
}

// Withdraw ends the actor's own change.
func (a *Approvals) Withdraw(ctx context.Context, actor models.Actor, id int64) error {
	return a.decide(ctx, actor, id, func(tx *store.Tx, c change) error {
		if c.ProposedBy != actor.ID {
			return models.ErrForbidden
		}
		return a.close(tx, actor.Agent(), c, models.ChangeWithdrawn, "")
	})
}

func (a *Approvals) decide(ctx context.Context, actor models.Actor, id int64, decision func(*store.Tx, change) error) error {
	return a.db.Govern(ctx, actor, func(tx *store.Tx) error {
		c, err := find(tx.DB, actor, id)
		if err != nil {
			return err
		}
		if c.Status == models.ChangeOvertaken {
			return models.Refuse(models.Conflict, "error.overtaken")
		}
		if !c.Open() {
			return errDecided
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
func (a *Approvals) close(tx *store.Tx, by models.Agent, c change, status models.ChangeStatus, note string) error {
	if c.Status == models.ChangeScheduled && status == models.ChangeOvertaken {
		if err := a.callOff(tx, c); err != nil {
			return err
		}
	}
	if by != models.System { // which only carries out what someone has decided
		c.DecidedBy, c.DeciderName, c.DecidedAt, c.Note = by.ID, by.Name, tx.Now, note
	}
	err := errors.Join(
		changeTable.Edit(tx, c.ID, func(stored *change) {
			stored.Status, stored.DecidedBy, stored.DeciderName, stored.DecidedAt, stored.Note, stored.Obstacle = status, c.DecidedBy, c.DeciderName, c.DecidedAt, c.Note, c.Obstacle
		}),
		audit.Record(tx, c.event(closingActions[status], by, note)),
	)
	switch discard := a.effects()[c.Kind].discard; {
	case err != nil || status == models.ChangeApproved:
		return err
	case c.Kind == models.ChangeRegistration:
		return a.moveApplication(tx, by, c, status, note)
	case discard != nil && status != models.ChangeScheduled:
		return discard(tx, c)
	}
	return nil
}
