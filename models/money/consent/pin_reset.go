package consent

import (
	"context"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// ProposePINReset asks to take away a wallet's PIN. That leaves the SMS code as its only factor, so it takes two people.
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
		pin, err := PINOf(tx.DB, walletID)
		if err == nil && pin.SetAt.IsZero() {
			err = models.Refuse(models.Conflict, "error.no_pin")
		}
		change := approvals.Proposal{Payload: approvals.Payload{WalletID: walletID}}
		change.Kind, change.Subject, change.Before, change.After = models.ChangePINReset, wallet.Object(), models.Facts{
			"pin": "stored",
		}, models.Facts{
			"pin": "pin_unset",
		}
		return change, errors.Join(err, change.Explain(reason))
	})
}

func applyPINReset(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	wallet, err := emoney.Find(tx.DB, c.Payload.WalletID)
	if err != nil {
		return err
	}
	return ResetPIN(tx, by, wallet, c.Reason)
}
