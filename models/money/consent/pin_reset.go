package consent

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// ProposePINReset asks to take away a wallet's PIN. That leaves the SMS code as
// its only factor, so it takes two people.
func (c *Consents) ProposePINReset(
	ctx context.Context,
	actor models.Actor,
	walletID int64,
	reason string,
) (int64, error) {
	if err := actor.Require(models.ResetPIN); err != nil {
		return 0, err
	}
	return c.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		wallet, err := emoney.Find(tx.DB, walletID)
		if err != nil {
			return approvals.Proposal{}, err
		}
		pin, err := pinStatus(tx.DB, walletID)
		if err != nil {
			return approvals.Proposal{}, err
		}
		var problems models.Problems
		if pin.SetAt.IsZero() {
			problems.Add("", models.Refuse(models.Conflict, "error.no_pin"))
		}
		change := approvals.Proposal{Payload: approvals.Payload{WalletID: walletID}}
		change.Kind = models.ChangePINReset
		change.Subject = wallet.Object()
		change.Before = models.Facts{"pin": "stored"}
		change.After = models.Facts{"pin": "pin_unset"}
		problems.Add("", change.SetReason(reason))
		return change, problems.Err()
	})
}

// applyPINReset takes away a wallet's PIN and its lock. Whoever next has its SMS
// code sets a new one.
func applyPINReset(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	wallet, err := emoney.Find(tx.DB, c.Payload.WalletID)
	if err != nil {
		return err
	}
	if err := pinTable.Clear(tx, tx.Where("wallet_id = ?", wallet.ID)); err != nil {
		return fmt.Errorf("clearing the PIN: %w", err)
	}
	return audit.Record(tx, models.Event{
		Action: actionPINReset,
		Actor:  by,
		Object: models.CustomerObject(wallet.Number),
		Reason: c.Reason,
	})
}
