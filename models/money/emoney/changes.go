package emoney

import (
	"context"
	"fmt"
	"maps"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/walletpolicy"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// ProposeReactivation asks for a frozen or dormant wallet to be active again.
func (w *Wallets) ProposeReactivation(
	ctx context.Context,
	actor models.Actor,
	walletID int64,
	reason string,
) (int64, error) {
	if err := actor.Require(models.ReactivateWallet); err != nil {
		return 0, err
	}
	return w.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		if err := walletpolicy.Require(tx.DB, models.FeatureWallets); err != nil {
			return approvals.Proposal{}, err
		}
		wallet, err := Find(tx.DB, walletID)
		if err != nil {
			return approvals.Proposal{}, err
		}
		var problems models.Problems
		if !wallet.Reactivatable() {
			problems.Add("", models.Refuse(models.Conflict, "error.not_reactivatable"))
		}
		c := approvals.StatusChange(
			models.ChangeWallet, wallet.Object(), wallet.Status, models.WalletActive,
		)
		c.Payload.WalletID = walletID
		problems.Add("", c.SetReason(reason))
		return c, problems.Err()
	})
}

func reactivateWallet(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	wallet, err := Find(tx.DB, c.Payload.WalletID)
	if err != nil {
		return err
	}
	if string(wallet.Status) != c.Before["status"] {
		return approvals.ErrOutdated
	}
	return setStatus(tx, by, wallet, models.WalletActive, c.Reason)
}

// CapsInput is the caps of every tier, and why they change.
type CapsInput struct {
	models.Input

	Caps   models.WalletCaps
	Reason string
}

// ProposeCaps asks for other caps.
func (w *Wallets) ProposeCaps(
	ctx context.Context,
	actor models.Actor,
	input CapsInput,
) (int64, error) {
	if err := actor.Require(models.SetWalletCaps); err != nil {
		return 0, err
	}
	return w.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		if err := walletpolicy.Require(tx.DB, models.FeatureWallets); err != nil {
			return approvals.Proposal{}, err
		}
		current, err := CurrentCaps(tx.DB)
		if err != nil {
			return approvals.Proposal{}, err
		}
		problems := input.Problems()
		caps := input.Caps.Checked(&problems)
		if maps.Equal(caps, current) {
			problems = models.Problems{approvals.ErrUnchanged}
		}
		c := approvals.Proposal{Payload: approvals.Payload{WalletCaps: caps}}
		c.Kind = models.ChangeWalletCaps
		c.Subject = models.WalletCapsSetting
		c.Before = current.Facts()
		c.After = caps.Facts()
		problems.Add("", c.SetReason(input.Reason))
		return c, problems.Err()
	})
}

// setWalletCaps puts caps in force. A wallet that is already above its cap keeps
// what it has.
func setWalletCaps(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	if err := capsSetting.Set(tx, c.Payload.WalletCaps); err != nil {
		return fmt.Errorf("saving the wallets' caps: %w", err)
	}
	return approvals.RecordSetting(tx, by, c)
}
