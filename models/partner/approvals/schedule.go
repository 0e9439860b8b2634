package approvals

import (
	"context"
	"fmt"

	"github.com/riverqueue/river"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

type scheduledJob struct {
	ChangeID int64 `json:"change_id"`
}

func (scheduledJob) Kind() string { return "scheduled_change" }

// schedule approves a change for its time. Until then it can be withdrawn, rejected
// or overtaken like any other.
func (a *Approvals) schedule(tx *store.Tx, by models.Agent, c Proposal, note string) error {
	wait := c.Payload.EffectiveAt.Sub(tx.Now)
	if _, err := tx.EnqueueAfter(wait, scheduledJob{ChangeID: c.ID}); err != nil {
		return fmt.Errorf("scheduling the change: %w", err)
	}
	return a.close(tx, by, c, models.ChangeScheduled, note)
}

// applyScheduled makes a change take effect at its time. One that no longer can goes
// back to its proposer, with the refusal as its obstacle.
func (a *Approvals) applyScheduled(ctx context.Context, job scheduledJob) error {
	err := a.whenDue(ctx, job.ChangeID, a.enactScheduled)
	if err == nil {
		return nil
	}
	if kind := models.KindOf(err); kind == models.Internal || kind == models.Unavailable {
		return err // the job is tried again
	}
	obstacle := models.Refusals(err)[0]
	return a.whenDue(ctx, job.ChangeID, func(tx *store.Tx, c Proposal) error {
		c.DecidedAt = tx.Now
		c.Obstacle = obstacle
		return a.close(tx, models.System, c, models.ChangeOvertaken, "")
	})
}

// whenDue runs step in a transaction, if the change is still scheduled.
func (a *Approvals) whenDue(
	ctx context.Context,
	id int64,
	step func(*store.Tx, Proposal) error,
) error {
	return a.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		c, err := changeTable.One(tx.Where("id = ?", id))
		if err != nil {
			return err
		}
		if c.Status != models.ChangeScheduled {
			return nil
		}
		if early := c.Payload.EffectiveAt.Sub(tx.Now); early > 0 {
			return river.JobSnooze(early) // this node's clock is behind
		}
		return step(tx, c)
	})
}

// enactScheduled asks less of the proposer than checkProposer does. Two people have
// agreed, so it takes more to stop the change than any edit of the proposer's roles.
func (a *Approvals) enactScheduled(tx *store.Tx, c Proposal) error {
	proposer, err := users.Find(tx.DB, c.ProposedBy)
	if err != nil {
		return err
	}
	mayEdit := models.Actor{User: proposer}.CanFor(models.EditDossier, c.PartnerID)
	if proposer.Status != models.UserActive || !mayEdit {
		return errProposerGone
	}
	return a.enact(tx, models.System, c, "")
}
