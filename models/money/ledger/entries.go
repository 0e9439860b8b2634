package ledger

import (
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// An account's entries are written under its lock, so their ids are in the
// order that the balance moved.
var newestFirst = store.Order[models.Entry]{
	ID:  "e.id",
	Key: func(e models.Entry) (time.Time, int64) { return e.At, e.ID },
}

// AccountEntries returns a page of an account's entries. The caller has checked who
// asks.
func AccountEntries(
	db *gorm.DB,
	accountID int64,
	cursor string,
) (models.Page[models.Entry], error) {
	return newestFirst.Page(entries(db).Where("e.account_id = ?", accountID), cursor)
}

// StatementEntries returns a page of a statement's entries: the newest first on a screen,
// and in the order of the balance in a file.
func StatementEntries(
	db *gorm.DB,
	s models.Statement,
	cursor string,
) (models.Page[models.Entry], error) {
	order := newestFirst
	order.Ascending = models.Exporting(db.Statement.Context)
	query := entries(db).
		Where("e.account_id = ?", s.Client.PrefundAccount).
		Where("e.id > ? and e.id <= ?", s.AfterEntry, s.LastEntry).
		Scopes(store.If("t.client_id = ?", s.Spender.ID))
	return order.Page(query, cursor)
}

// EntriesOf returns the entries of a top-up. The caller has checked who asks.
func EntriesOf(db *gorm.DB, topupID int64) ([]models.Entry, error) {
	return store.All[models.Entry](entries(db).Where("e.topup_id = ?", topupID).Order("e.id"))
}

const entryColumns = `e.*, a.kind as account_kind,
	t.reference as topup_reference, t.partner_reference, t.fee,
	(select public_id from clients where id = t.client_id) as client_public_id,
	f.kind as funding_kind, f.change_id, f.bank_reference`

func entries(db *gorm.DB) *gorm.DB {
	return db.Table("ledger_entries e").
		Select(entryColumns).
		Joins("join accounts a on a.id = e.account_id").
		Joins("left join topups t on t.id = e.topup_id").
		Joins("left join fundings f on f.id = e.funding_id")
}
