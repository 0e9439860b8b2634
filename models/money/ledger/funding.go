package ledger

import (
	"cmp"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

var fundings = store.Seal[models.Funding]()

// CheckBankReference refuses a transfer that has already moved any partner's
// balance.
func CheckBankReference(db *gorm.DB, reference string) error {
	const sameTransfer = "transfer_key(bank_reference) = transfer_key(nullif(?, ''))"
	used, err := store.Exists(db.Table("fundings").Where(sameTransfer, reference))
	if err != nil {
		return fmt.Errorf("looking for the bank reference: %w", err)
	}
	if used {
		refusal := models.Refuse(models.Conflict, "error.bank_reference_used")
		return refusal.With("Reference", reference)
	}
	return nil
}

// ErrOverdrawn refuses to take more out of a balance than it holds.
var ErrOverdrawn = models.Refuse(models.Conflict, "error.overdrawn")

var fundingActions = map[models.FundingKind]models.Action{
	models.PaidIn:     actionClientFunded,
	models.PaidOut:    actionClientWithdrew,
	models.Correction: models.Corrected,
}

// Fund moves money between a client's balance and its bank.
func (l *Ledger) Fund(
	tx *store.Tx,
	by models.Agent,
	client models.Client,
	funding models.Funding,
) error {
	if err := CheckBankReference(tx.DB, funding.BankReference); err != nil {
		return err
	}
	funding.Kind = cmp.Or(funding.Kind, models.PaidIn)
	funding.ClientID = client.ID
	funding.CreatedAt = tx.Now
	if err := fundings.Insert(tx, &funding); err != nil {
		return err
	}
	book, err := Lock(tx, AccountSet{IDs: []int64{client.PrefundAccount, client.SourceAccount}})
	if err != nil {
		return fmt.Errorf("locking the client's accounts: %w", err)
	}
	book.AllowOverdraft(client.SourceAccount)
	err = book.Post(Cause{FundingID: funding.ID},
		Line{Account: client.SourceAccount, Amount: -funding.Amount},
		Line{Account: client.PrefundAccount, Amount: funding.Amount},
	)
	if errors.Is(err, models.ErrNoFunds) {
		return ErrOverdrawn
	}
	if err != nil {
		return err
	}
	if err := l.Save(tx, book); err != nil {
		return err
	}
	balance := book.Accounts[client.PrefundAccount].Balance
	return audit.Record(tx, models.Event{
		Action:    fundingActions[funding.Kind],
		Actor:     by,
		Object:    client.Object(),
		PartnerID: client.PartnerID,
		Before:    models.Facts{"balance": (balance - funding.Amount).String()},
		After: models.Facts{
			"balance":        balance.String(),
			"amount":         max(funding.Amount, -funding.Amount).String(),
			"bank_reference": funding.BankReference,
			"mode":           string(client.Mode),
		},
	})
}
