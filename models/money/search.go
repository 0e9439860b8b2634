package money

import (
	"context"
	"database/sql"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// FindRecords adds the wallets and fraud cases that text could mean.
func (m *Module) FindRecords(
	ctx context.Context,
	actor models.Actor,
	text string,
	found *models.Found,
) (err error) {
	db := m.db.Session(ctx)
	number, _ := models.ParseWalletNumber(text) // empty if the text is no number
	if actor.Can(models.ViewWallets) {
		found.Wallets, err = store.All[models.Wallet](db.Where("number = ?", number))
		if err != nil {
			return fmt.Errorf("searching wallets: %w", err)
		}
	}
	if actor.Can(models.ViewFraud) {
		found.Cases, err = store.All[models.Case](db.Table("cases").
			Where("subject_id in ?", append(models.NumberSpellings(text), text)).
			Where("subject_kind in (?, ?, ?)",
				models.ObjectCustomer, models.ObjectBankAccount, models.ObjectDevice).
			Order("id desc").
			Limit(models.MaxFound))
		if err != nil {
			return fmt.Errorf("searching fraud cases: %w", err)
		}
	}
	return nil
}

// selectObjects takes a customer's number for their wallet, and for their
// latest thousand top-ups.
const selectObjects = `
	select 'wallet' as kind, id::text from wallets where number in @numbers
	union all select 'topup', reference from topups where partner_reference = @text
	union all (
		select 'topup', reference
		from (select reference, created_at from topups where customer in @numbers offset 0) theirs
		order by created_at desc limit 1000
	)`

// findAuditObjects is the module's audit.ObjectFinder.
func findAuditObjects(db *gorm.DB, text string) ([]models.Object, error) {
	numbers := sql.Named("numbers", models.NumberSpellings(text))
	query := db.Raw(selectObjects, sql.Named("text", text), numbers)
	var objects []models.Object
	if err := query.Scan(&objects).Error; err != nil {
		return nil, fmt.Errorf("finding wallets and top-ups: %w", err)
	}
	return objects, nil
}
