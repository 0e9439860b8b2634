package approvals

import (
	"context"
	"errors"

	"github.com/riverqueue/river"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

type scheduled struct {
	ChangeID int64 `json:"change_id"`
}

func (scheduled) Kind() string { return "scheduled_change" }

// schedule approves a change for its time. Until then it can be withdrawn, rejected or overtaken like any other.
func (a *Approvals) schedule(tx *store.Tx, by models.Agent, c Proposal, note string) error {
	_, err := tx.EnqueueAfter(c.Payload.EffectiveAt.Sub(tx.Now), scheduled{c.ID})
	return errors.Join(err, a.close(tx, by, c, models.ChangeScheduled, note))
}

// applyScheduled makes a change take effect at its time. One that no longer can goes back to its proposer.
func (a *Approvals) applyScheduled(ctx context.Context, job scheduled) error {
	whileScheduled := func(step func(*store.Tx, Proposal) error) error {
		return a.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
			c, err := changeTable.One(tx.Where("id = ?", job.ChangeID))
			if err != nil || c.Status != models.ChangeScheduled {
				return err
			}
			if early := c.Payload.EffectiveAt.Sub(
				tx.Now,
			); early > 0 { // this node's clock is behind
				return river.JobSnooze(early)
			}
			return step(tx, c)
		})
	}
	err := whileScheduled(func(tx *store.Tx, c Proposal) error {
		// Two people have agreed, so it takes more to stop it than any change to the proposer's roles.
		proposer, err := users.Find(tx.DB, c.ProposedBy)
		if err != nil {
			return err
		}
		if proposer.Status != models.UserActive ||
			!(models.Actor{User: proposer}).CanFor(models.EditDossier, c.PartnerID) {
			return errProposerGone
		}
		return a.enact(tx, models.System, c, "")
	})
	if kind := models.KindOf(err); kind == models.Internal || kind == models.Unavailable {
		return err
	}
	return whileScheduled(func(tx *store.Tx, c Proposal) error {
		c.DecidedAt, c.Obstacle = tx.Now, models.Refusals(err)[0]
		return a.close(tx, models.System, c, models.ChangeOvertaken, "")
	})
}

// callOff tells the two people who agreed on a scheduled change that it will not happen.
func (a *Approvals) callOff(tx *store.Tx, c Proposal) error {
	partner, partnerErr := partners.Find(tx.DB, c.PartnerID)
	proposer, proposerErr := users.Find(tx.DB, c.ProposedBy)
	approver, approverErr := users.Find(tx.DB, c.DecidedBy)
	if err := errors.Join(partnerErr, proposerErr, approverErr); err != nil {
		return err
	}
	return a.outbox.SendAbout(
		tx,
		partner,
		[]models.User{proposer, approver},
		mail.CalledOff,
		map[string]string{"ChangeID": c.Object().ID, "Time": c.After["effective_at"]},
	)
}
