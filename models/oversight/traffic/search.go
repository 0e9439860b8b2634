package traffic

import (
	"context"
	"database/sql"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
)

// Find adds the transactions that have text as an id, or else as their customer.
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
	if len(page.Items) == 0 && len(spellings(text)) > 0 {
		page, _, err = t.List(ctx, actor, Filter{Customer: text})
		if err != nil {
			return fmt.Errorf("searching transactions by customer: %w", err)
		}
		found.Customer = text
	}
	found.Transactions = page.Items[:min(len(page.Items), models.MaxFound)]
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
	query := db.Raw(selectObjects, sql.Named("text", text), sql.Named("numbers", spellings(text)))
	var objects []models.Object
	if err := query.Scan(&objects).Error; err != nil {
		return nil, fmt.Errorf("finding forwarded transactions: %w", err)
	}
	return objects, nil
}
