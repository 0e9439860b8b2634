package approvals

import (
	"context"
	"errors"
	"maps"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/access"
	"github.com/gerbang-snap/gerbang/models/emoney"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/ledger"
	"github.com/gerbang-snap/gerbang/models/partners"
)

// ProposeFunding asks to add a bank transfer to a partner's live balance, from the fields amount, bank_reference and reason.
func (a *Approvals) ProposeFunding(ctx context.Context, actor models.Actor, partnerID int64, form models.Form) (int64, error) {
	if err := actor.RequireFor(models.FundPartner, partnerID); err != nil {
		return 0, err
	}
	return a.propose(ctx, actor, func(tx *store.Tx) (change, error) {
		partner, partnerErr := partners.Find(tx.DB, partnerID)
		client, clientErr := access.FindClient(tx.DB, partnerID, models.Live)
		if err := errors.Join(partnerErr, clientErr); err != nil {
			return change{}, err
		}
		if partner.Ended() {
			return change{}, ErrStage
		}
		var problems models.Problems
		amount := models.Read(&problems, "amount", form["amount"], models.ParsePositiveMoney)
		reference := models.Read(&problems, "bank_reference", form["bank_reference"], models.Line(100))
		problems.Add("bank_reference", ledger.CheckBankReference(tx.DB, client.ID, reference))
		c := change{Payload: payload{Amount: amount, BankReference: reference}}
		c.Kind, c.PartnerID, c.Subject = models.ChangeFunding, partnerID, partner.Object()
		c.Reason = models.Read(&problems, "reason", form["reason"], models.Optional(models.ParseReason))
		c.After = models.Facts{"client_id": client.PublicID, "amount": amount.String(), "bank_reference": reference}

		others, err := store.All[models.Change](tx.Where("kind = ? and status in ('awaiting', 'approved')", c.Kind).
			Where("transfer_key(payload->>'bank_reference') = transfer_key(?)", reference))
		for _, other := range others {
			if other.PartnerID != partnerID { // two banks can use one reference, so this is for the approver to judge
				c.After["warning"] = "text.reference_elsewhere"
			} else if other.Status == models.ChangeAwaiting {
				problems.Add("bank_reference", models.Refuse(models.Conflict, "error.bank_reference_waiting").With("Number", other.Object().ID))
			}
		}
		return c, errors.Join(err, problems.Err())
	})
}

func (a *Approvals) fund(tx *store.Tx, by models.Agent, c change) error {
	client, err := access.FindClient(tx.DB, c.PartnerID, models.Live)
	if err != nil {
		return err
	}
	return a.ledger.Fund(tx, by, client, models.Funding{ChangeID: c.ID, Amount: c.Payload.Amount, BankReference: c.Payload.BankReference})
}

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
