package approvals

import (
	"context"
	"errors"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/consent"
	"github.com/gerbang-snap/gerbang/models/emoney"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/sms"
)

// ProposeSMSGateway asks to send consumers' codes another way, from the form of models.SMSGateway.
// The secret is always typed afresh, so that the stored one cannot be sent to another host.
func (a *Approvals) ProposeSMSGateway(ctx context.Context, actor models.Actor, form models.Form, secret keys.Secret) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	secret = keys.SecretText(strings.TrimSpace(secret.RevealText()))
	gateway, err := models.ReadSMSGateway(form, secret)
	if err != nil {
		return 0, err
	}
	return a.propose(ctx, actor, func(tx *store.Tx) (change, error) {
		var problems models.Problems
		problems.Add("sms_url", egress.CheckURL(tx.DB, gateway.URL, models.Live))
		current, err := sms.Current(tx.DB)
		if err = errors.Join(err, problems.Err()); err == nil && !secret.IsZero() {
			gateway.SecretName, err = sms.KeepSecret(tx, a.vault, secret)
		}
		c := change{Payload: payload{SMSGateway: gateway}}
		c.Kind, c.Subject, c.Before, c.After = models.ChangeSMSGateway, models.SMSGatewaySetting, current.Facts(), gateway.Facts()
		if current.SecretName != "" && gateway.SecretName != "" {
			c.After["sms_secret"] = "replaced"
		}
		return c, err
	})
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
