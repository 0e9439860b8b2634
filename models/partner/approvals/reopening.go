package approvals

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// ProposeReopening asks for live traffic to be let in again after a restore.
func (a *Approvals) ProposeReopening(ctx context.Context, actor models.Actor, reason string) (int64, error) {
	if err := actor.Require(models.ReopenTraffic); err != nil {
		return 0, err
	}
	return a.propose(ctx, actor, func(tx *store.Tx) (change, error) {
		restore, err := restores.Last(tx.DB)
		if err != nil {
			return change{}, err
		}
		if !restore.Closed() {
			return change{}, models.Refuse(models.Conflict, "error.traffic_open")
		}
		c := change{Change: models.Change{Kind: models.ChangeReopening, Subject: models.RestoreSetting, After: restore.Facts()}}
		err = c.explain(reason)
		return c, err
	})
}

// reopenTraffic refuses a change from before the last restore, which a backup can bring back: its checks were of another.
func reopenTraffic(tx *store.Tx, by models.Agent, c change) error {
	restore, err := restores.Last(tx.DB)
	if err != nil {
		return err
	}
	if !restore.Closed() || c.ProposedAt.Before(restore.At) {
		return errOutdated
	}
	return restores.Reopen(tx, by, restore, c.Reason)
}
