package restores

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// ReopeningInput is what has been checked since a restore.
type ReopeningInput struct {
	// RepeatsChecked says that each lost order will be repeated to the system that may have
	// paid it. Only people can know: a change of that system may itself be lost.
	RepeatsChecked bool

	Reason string
}

var errRepeatsUnchecked = models.Refuse(models.Invalid, "error.repeats_unchecked")

// ProposeReopening asks for live traffic to be let in again after a restore.
func (r *Restores) ProposeReopening(
	ctx context.Context,
	actor models.Actor,
	input ReopeningInput,
) (int64, error) {
	if err := actor.Require(models.ReopenTraffic); err != nil {
		return 0, err
	}
	return r.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		restore, err := Last(tx.DB)
		if err != nil {
			return approvals.Proposal{}, err
		}
		if !restore.Closed() {
			return approvals.Proposal{}, models.Refuse(models.Conflict, "error.traffic_open")
		}
		c := approvals.Proposal{
			Change: models.Change{
				Kind:    models.ChangeReopening,
				Subject: models.RestoreSetting,
				After:   restore.Facts(),
			},
		}
		var problems models.Problems
		if !input.RepeatsChecked {
			problems.Add("repeats_checked", errRepeatsUnchecked)
		}
		problems.Add("", c.SetReason(input.Reason))
		if err := problems.Err(); err != nil {
			return approvals.Proposal{}, err
		}
		return c, nil
	})
}

// reopenTraffic refuses a change from before the last restore, which a backup can
// bring back: its checks were of another.
func reopenTraffic(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	restore, err := Last(tx.DB)
	if err != nil {
		return err
	}
	if !restore.Closed() || c.ProposedAt.Before(restore.At) {
		return approvals.ErrOutdated
	}
	return Reopen(tx, by, restore, c.Reason)
}
