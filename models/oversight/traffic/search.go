package traffic

import (
	"context"
	"database/sql"
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
)

// Find adds the transactions that have text as an id, and then those of that customer.
func (t *Traffic) Find(
	ctx context.Context,
	actor models.Actor,
	text string,
	found *models.Found,
) error {
	if !actor.Can(models.ListTransactions) {
		return nil
	}
	page, _, err := t.List(ctx, actor, Filter{Reference: text})
	if err != nil {
		return fmt.Errorf("searching transactions by id: %w", err)
	}
	found.Transactions = page.Items[:min(len(page.Items), models.MaxFound)]
	if len(models.NumberSpellings(text)) == 0 {
		return nil
	}

	page, _, err = t.List(ctx, actor, Filter{Customer: text})
	if err != nil {
		return fmt.Errorf("searching transactions by customer: %w", err)
	}
	for _, theirs := range page.Items[:min(len(page.Items), models.MaxFound)] {
		found.Customer = text
		isSame := func(t models.Transaction) bool { return t.Reference == theirs.Reference }
		if !slices.ContainsFunc(found.Transactions, isSame) {
			found.Transactions = append(found.Transactions, theirs)
		}
	}
	return nil
}

// selectObjects finds the latest thousand forwarded transactions with an id or a customer.
const selectObjects = `
	select 'transaction' as kind, reference as id from (
		select reference, created_at from forwarded_transactions
		where external_id = @text
			or partner_reference = @text and partner_reference <> ''
			or backend_reference = @text and backend_reference <> ''
			or customer in @numbers and customer <> ''
		offset 0
	) matching order by created_at desc limit 1000`

// findAuditObjects is an audit.ObjectFinder.
func findAuditObjects(db *gorm.DB, text string) ([]models.Object, error) {
	numbers := sql.Named("numbers", models.NumberSpellings(text))
	query := db.Raw(selectObjects, sql.Named("text", text), numbers)
	var objects []models.Object
	if err := query.Scan(&objects).Error; err != nil {
		return nil, fmt.Errorf("finding forwarded transactions: %w", err)
	}
	return objects, nil
}
