package balances

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/money/walletpolicy"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// TransferInput is a bank transfer to or from a partner.
type TransferInput struct {
	models.Input

	Amount        models.Money
	BankReference string
	Reason        string // optional
}

// CorrectionInput undoes a mistake in a balance.
type CorrectionInput struct {
	models.Input

	Amount    models.Money
	Direction models.Direction
	Reason    string
}

// ProposeFunding asks to add a bank transfer to a partner's live balance.
func (b *Balances) ProposeFunding(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input TransferInput,
) (int64, error) {
	actor = actor.Within(models.ProposeFundings)
	return b.proposeMovement(ctx, actor, partnerID, input.movement(models.ChangeFunding))
}

// ProposeWithdrawal asks to take a transfer to the partner's bank account out
// of its live balance.
func (b *Balances) ProposeWithdrawal(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input TransferInput,
) (int64, error) {
	return b.proposeMovement(ctx, actor, partnerID, input.movement(models.ChangeWithdrawal))
}

// ProposeCorrection asks to undo a mistake in a partner's live balance.
func (b *Balances) ProposeCorrection(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input CorrectionInput,
) (int64, error) {
	return b.proposeMovement(ctx, actor, partnerID, movement{
		Input:     input.Input,
		kind:      models.ChangeCorrection,
		amount:    input.Amount,
		direction: input.Direction,
		reason:    input.Reason,
	})
}

// movement is the input of any of the three kinds of change to a balance.
type movement struct {
	models.Input

	kind          models.ChangeKind
	amount        models.Money
	direction     models.Direction
	bankReference string
	reason        string
}

func (in TransferInput) movement(kind models.ChangeKind) movement {
	return movement{
		Input:         in.Input,
		kind:          kind,
		amount:        in.Amount,
		bankReference: in.BankReference,
		reason:        in.Reason,
	}
}

func (b *Balances) proposeMovement(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	m movement,
) (int64, error) {
	if err := actor.RequireFor(models.FundPartner, partnerID); err != nil {
		return 0, err
	}
	return b.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		if err := checkKind(tx.DB, m.kind); err != nil {
			return approvals.Proposal{}, err
		}
		partner, err := partners.Find(tx.DB, partnerID)
		if err != nil {
			return approvals.Proposal{}, err
		}
		client, err := findClient(tx.DB, holderOf(partnerID))
		if err != nil {
			return approvals.Proposal{}, err
		}
		if partner.Ended() && m.kind == models.ChangeFunding {
			return approvals.Proposal{}, approvals.ErrStage
		}
		return m.draft(tx, partner, client)
	})
}

// checkKind refuses funding that no top-up could spend. What is already held can always
// be paid out, or corrected.
func checkKind(db *gorm.DB, kind models.ChangeKind) error {
	if kind != models.ChangeFunding {
		return nil
	}
	return walletpolicy.Require(db, models.FeatureTopups)
}

// warnIfUnused says that a funding can no longer be approved.
func warnIfUnused(db *gorm.DB, _ models.Actor, c approvals.Proposal) ([]*models.Error, error) {
	err := checkKind(db, c.Kind)
	if err != nil && models.KindOf(err) == models.Internal {
		return nil, err
	}
	return models.Refusals(err), nil
}

func (m movement) draft(
	tx *store.Tx,
	partner models.Partner,
	client models.Client,
) (approvals.Proposal, error) {
	problems := m.Problems()
	amount := models.Validate(&problems, "amount", m.amount, models.CheckPositive)
	c := approvals.Proposal{Payload: approvals.Payload{Amount: amount}}
	c.Kind = m.kind
	c.PartnerID = partner.ID
	c.Subject = partner.Object()
	c.After = models.Facts{"client_id": client.PublicID, "amount": amount.String()}

	readReason := models.ParseReason
	debit := m.kind == models.ChangeWithdrawal
	if m.kind == models.ChangeCorrection {
		direction := models.Choice(&problems, "direction", m.direction, models.Directions)
		c.After["direction"] = string(direction)
		debit = direction == models.Debit
	} else {
		reference := models.Read(&problems, "bank_reference", m.bankReference, models.Line(100))
		problems.Add("bank_reference", checkTransfer(tx.DB, reference))
		c.Payload.BankReference = reference
		c.After["bank_reference"] = reference
		readReason = models.Optional(readReason)
	}
	if m.kind == models.ChangeWithdrawal {
		c.After["bank_name"] = partner.Dossier.Account.Bank
		c.After["bank_account"] = partner.Dossier.Account.Number
	}
	if debit {
		c.Payload.Amount = -amount
		if amount > client.Balance {
			problems.Add("amount", ledger.ErrOverdrawn)
		}
	}
	c.Reason = models.Read(&problems, "reason", m.reason, readReason)
	return c, problems.Err()
}

// checkTransfer refuses a bank reference that has been used, or that a waiting
// change has.
func checkTransfer(db *gorm.DB, reference string) error {
	const sameTransfer = "transfer_key(payload->>'bank_reference') = transfer_key(?)"
	query := db.Where("status = 'awaiting'").Where(sameTransfer, reference)
	waiting, err := store.All[models.Change](query)
	if err != nil {
		return fmt.Errorf("looking for changes with the bank reference: %w", err)
	}
	if len(waiting) > 0 {
		refusal := models.Refuse(models.Conflict, "error.bank_reference_waiting")
		return refusal.With("Number", waiting[0].Object().ID)
	}
	return ledger.CheckBankReference(db, reference)
}

// fund carries out an approved funding, withdrawal or correction.
func (b *Balances) fund(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	if err := checkKind(tx.DB, c.Kind); err != nil {
		return err
	}
	client, err := access.FindClient(tx.DB, holderOf(c.PartnerID))
	if err != nil {
		return err
	}
	return b.ledger.Fund(tx, by, client, models.Funding{
		Kind:          models.FundingKind(c.Kind),
		ChangeID:      c.ID,
		Amount:        c.Payload.Amount,
		BankReference: c.Payload.BankReference,
	})
}
