package approvals

import (
	"context"
	"errors"

	"github.com/riverqueue/river"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

type scheduled struct {
	ChangeID int64 `json:"change_id"`
}

func (scheduled) Kind() string { return "scheduled_change" }

// schedule approves a change for its time. Until then it can be withdrawn, rejected or overtaken like any other.
func (a *Approvals) schedule(tx *store.Tx, by models.Agent, c change, note string) error {
	_, err := tx.EnqueueAfter(c.Payload.EffectiveAt.Sub(tx.Now), scheduled{c.ID})
	return errors.Join(err, a.close(tx, by, c, models.ChangeScheduled, note))
}

// applyScheduled makes a change take effect at its time. One that no longer can goes back to its proposer.
func (a *Approvals) applyScheduled(ctx context.Context, job scheduled) error {
	whileScheduled := func(step func(*store.Tx, change) error) error {
		return a.db.Govern(ctx, models.Actor{}, func(tx *store.Tx) error {
			c, err := store.One[change](tx.Where("id = ?", job.ChangeID))
			if err != nil || c.Status != models.ChangeScheduled {
				return err
			}
			if early := c.Payload.EffectiveAt.Sub(tx.Now); early > 0 { // this node's clock is behind
				return river.JobSnooze(early)
			}
			return step(tx, c)
		})
	}
	err := whileScheduled(func(tx *store.Tx, c change) error {
		if err := checkProposer(tx, c); err != nil {
			return err
		}
		return a.enact(tx, models.System, c, "")
	})
	if kind := models.KindOf(err); kind == models.Internal || kind == models.Unavailable {
		return err
	}
	return whileScheduled(func(tx *store.Tx, c change) error { return a.close(tx, models.System, c, models.ChangeOvertaken, "") })
}
