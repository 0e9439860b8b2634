package approvals

import (
	"context"
	"errors"
	"maps"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
)

// ProposeWalletReactivation asks for a frozen or dormant wallet to be active again.
func (a *Approvals) ProposeWalletReactivation(ctx context.Context, actor models.Actor, walletID int64, reason string) (int64, error) {
	if err := actor.Require(models.ReactivateWallet); err != nil {
		return 0, err
	}
	return a.propose(ctx, actor, func(tx *store.Tx) (change, error) {
		wallet, err := emoney.Find(tx.DB, walletID)
		if err == nil && !wallet.Reactivatable() {
			err = models.Refuse(models.Conflict, "error.not_reactivatable")
		}
		c := statusChange(models.ChangeWallet, wallet.Object(), wallet.Status, models.WalletActive)
		c.Payload.WalletID = walletID
		return c, errors.Join(err, c.explain(reason))
	})
}

func reactivateWallet(tx *store.Tx, by models.Agent, c change) error {
	wallet, err := emoney.Find(tx.DB, c.Payload.WalletID)
	if err != nil {
		return err
	}
	if string(wallet.Status) != c.Before["status"] {
		return errOutdated
	}
	return emoney.SetStatus(tx, by, wallet, models.WalletActive, c.Reason)
}

// ProposeWalletCaps asks for other caps, from the form of models.WalletCaps and a reason.
func (a *Approvals) ProposeWalletCaps(ctx context.Context, actor models.Actor, form models.Form) (int64, error) {
	if err := actor.Require(models.SetWalletCaps); err != nil {
		return 0, err
	}
	return a.propose(ctx, actor, func(tx *store.Tx) (change, error) {
		current, err := emoney.CurrentCaps(tx.DB)
		if err != nil {
			return change{}, err
		}
		caps, err := models.ParseWalletCaps(form)
		if maps.Equal(caps, current) {
			err = errUnchanged
		}
		c := change{Payload: payload{WalletCaps: caps}}
		c.Kind, c.Subject, c.Before, c.After = models.ChangeWalletCaps, models.WalletCapsSetting, current.Facts(), caps.Facts()
		return c, errors.Join(err, c.explain(form["reason"]))
	})
}

func setWalletCaps(tx *store.Tx, by models.Agent, c change) error {
	return errors.Join(emoney.SetCaps(tx, c.Payload.WalletCaps), recordSetting(tx, by, c))
}

// ProposePINReset asks to take away a wallet's PIN. That leaves the SMS code as its only factor, so it takes two people.
func (a *Approvals) ProposePINReset(ctx context.Context, actor models.Actor, walletID int64, reason string) (int64, error) {
	if err := actor.Require(models.ResetPIN); err != nil {
		return 0, err
	}
	return a.propose(ctx, actor, func(tx *store.Tx) (change, error) {
		wallet, err := emoney.Find(tx.DB, walletID)
		if err != nil {
			return change{}, err
		}
		pin, err := consent.PINOf(tx.DB, walletID)
		if err == nil && pin.SetAt.IsZero() {
			err = models.Refuse(models.Conflict, "error.no_pin")
		}
		c := change{Payload: payload{WalletID: walletID}}
		c.Kind, c.Subject, c.Before, c.After = models.ChangePINReset, wallet.Object(), models.Facts{"pin": "stored"}, models.Facts{"pin": "pin_unset"}
		return c, errors.Join(err, c.explain(reason))
	})
}

func resetPIN(tx *store.Tx, by models.Agent, c change) error {
	wallet, err := emoney.Find(tx.DB, c.Payload.WalletID)
	if err != nil {
		return err
	}
	return consent.ResetPIN(tx, by, wallet, c.Reason)
}
