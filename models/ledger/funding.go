package ledger

import (
	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// CheckBankReference refuses a transfer that has already funded the client.
func CheckBankReference(db *gorm.DB, clientID int64, reference string) error {
	used, err := store.Exists(db.Table("fundings").Where("client_id = ? and transfer_key(bank_reference) = transfer_key(?)", clientID, reference))
	if used {
		return models.Refuse(models.Conflict, "error.bank_reference_used").With("Reference", reference)
	}
	return err
}

// Fund adds money to a client's balance.
func (l *Ledger) Fund(tx *store.Tx, by models.Agent, client models.Client, funding models.Funding) error {
	if err := CheckBankReference(tx.DB, client.ID, funding.BankReference); err != nil {
		return err
	}
	funding.ClientID, funding.CreatedAt = client.ID, tx.Now
	if err := tx.Create(&funding).Error; err != nil {
		return err
	}
	book, err := Lock(tx, client.PrefundAccount, client.SourceAccount)
	if err != nil {
		return err
	}
	err = book.Post(Cause{FundingID: funding.ID}, Line{client.SourceAccount, -funding.Amount}, Line{client.PrefundAccount, funding.Amount})
	if err != nil {
		return err
	}
	if err := l.Save(tx, book); err != nil {
		return err
	}
	balance := book.Accounts[client.PrefundAccount].Balance
	return audit.Record(tx, models.Event{
		Action: models.Funded, Actor: by, Object: client.Object(), PartnerID: client.PartnerID,
		Before: models.Facts{"balance": (balance - funding.Amount).String()},
		After:  models.Facts{"balance": balance.String(), "amount": funding.Amount.String(), "bank_reference": funding.BankReference},
	})
}
