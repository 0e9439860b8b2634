package balances

import (
	"context"
	"errors"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// ProposeFunding asks to add a bank transfer to a partner's live balance, from the fields amount, bank_reference and reason.
func (b *Balances) ProposeFunding(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	form models.Form,
) (int64, error) {
	return b.proposeMovement(ctx, actor, partnerID, models.ChangeFunding, form)
}

// ProposeWithdrawal asks to take out of it a transfer to the partner's bank account, from the same fields.
func (b *Balances) ProposeWithdrawal(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	form models.Form,
) (int64, error) {
	return b.proposeMovement(ctx, actor, partnerID, models.ChangeWithdrawal, form)
}

// ProposeCorrection asks to undo a mistake in it, from the fields amount, direction and reason.
func (b *Balances) ProposeCorrection(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	form models.Form,
) (int64, error) {
	return b.proposeMovement(ctx, actor, partnerID, models.ChangeCorrection, form)
}

func (b *Balances) proposeMovement(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	kind models.ChangeKind,
	form models.Form,
) (int64, error) {
	if err := actor.RequireFor(models.FundPartner, partnerID); err != nil {
		return 0, err
	}
	return b.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		partner, partnerErr := partners.Find(tx.DB, partnerID)
		client, clientErr := findClient(tx.DB, partnerID, models.Live)
		if err := errors.Join(partnerErr, clientErr); err != nil {
			return approvals.Proposal{}, err
		}
		if partner.Ended() && kind == models.ChangeFunding {
			return approvals.Proposal{}, approvals.ErrStage
		}
		var problems models.Problems
		amount := models.Read(&problems, "amount", form["amount"], models.ParsePositiveMoney)
		c := approvals.Proposal{Payload: approvals.Payload{Amount: amount}}
		c.Kind, c.PartnerID, c.Subject = kind, partnerID, partner.Object()
		c.After = models.Facts{"client_id": client.PublicID, "amount": amount.String()}
		readReason := models.ParseReason
		if kind == models.ChangeCorrection {
			c.After["direction"] = models.Read(
				&problems,
				"direction",
				form["direction"],
				models.OneOf(models.Directions),
			)
		} else {
			c.Payload.BankReference, readReason = models.Read(
				&problems,
				"bank_reference",
				form["bank_reference"],
				models.Line(100),
			), models.Optional(
				readReason,
			)
			c.After["bank_reference"] = c.Payload.BankReference
			problems.Add("bank_reference", checkTransfer(tx.DB, c.Payload.BankReference))
		}
		if kind == models.ChangeWithdrawal {
			c.After["bank_name"], c.After["bank_account"] = partner.Dossier.Account.Bank, partner.Dossier.Account.Number
		}
		if kind == models.ChangeWithdrawal || c.After["direction"] == models.Directions[1] {
			if c.Payload.Amount = -amount; amount > client.Balance {
				problems.Add("amount", ledger.ErrOverdrawn)
			}
		}
		c.Reason = models.Read(&problems, "reason", form["reason"], readReason)
		return c, problems.Err()
	})
}

// checkTransfer refuses a bank reference that has been used, or that a waiting change has.
func checkTransfer(db *gorm.DB, reference string) error {
	waiting, err := store.All[models.Change](
		db.Where(
			"status = 'awaiting' and transfer_key(payload->>'bank_reference') = transfer_key(?)",
			reference,
		),
	)
	if len(waiting) > 0 {
		return models.Refuse(models.Conflict, "error.bank_reference_waiting").
			With("Number", waiting[0].Object().ID)
	}
	return errors.Join(err, ledger.CheckBankReference(db, reference))
}

func (b *Balances) fund(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	client, err := access.FindClient(tx.DB, c.PartnerID, models.Live)
	if err != nil {
		return err
	}
	return b.ledger.Fund(
		tx,
		by,
		client,
		models.Funding{
			Kind:          models.FundingKind(c.Kind),
			ChangeID:      c.ID,
			Amount:        c.Payload.Amount,
			BankReference: c.Payload.BankReference,
		},
	)
}
