package reconcile

import (
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// breakKey is all that a break b says. Its row counts only where the reference does not
// tell one break from another, so a file may gain rows and keep its findings.
const breakKey = `row(
	b.kind, b.reference, b.their_amount, b.their_status, b.their_customer, b.problem,
	b.topup_reference, b.our_amount, b.our_status,
	case when b.kind in ('duplicate', 'rounded', 'unreadable') then b.row end
)::text`

// collectFindings fills the table findings with the breaks that have been closed on r, or on
// another of its source's files for the same days.
func collectFindings(tx *store.Tx, r models.Reconciliation) error {
	err := tx.Run(`create temporary table findings on commit drop as
		select distinct on (1) `+breakKey+` as key, b.closed_at, b.closed_by, b.note
		from breaks b join reconciliations r on r.id = b.reconciliation_id
		where b.closed_at is not null and r.partner_id = $1 and r.wallet = $2
			and r.discard_reason = '' and (r.id = $3 or r.first_day <= $5 and r.last_day >= $4)
		order by 1, b.closed_at desc`, r.PartnerID, r.Wallet, r.ID, r.FirstDay, r.LastDay)
	if err != nil {
		return fmt.Errorf("collecting earlier findings: %w", err)
	}
	return nil
}

// applyFindings closes each new break that is the same as one of those, and counts them.
func applyFindings(tx *store.Tx, id int64) (int64, error) {
	var known int64
	if err := tx.Table("findings").Count(&known).Error; err != nil {
		return 0, fmt.Errorf("counting earlier findings: %w", err)
	}
	if known == 0 {
		return 0, nil
	}
	// The breaks are too new to have statistics, so the planner would loop over them.
	if err := tx.Run(`set local enable_nestloop = off`); err != nil {
		return 0, fmt.Errorf("preparing to keep earlier findings: %w", err)
	}
	closed := tx.Exec(`
		update breaks b set closed_at = f.closed_at, closed_by = f.closed_by, note = f.note
		from findings f where b.reconciliation_id = ? and f.key = `+breakKey, id)
	if closed.Error != nil {
		return 0, fmt.Errorf("keeping earlier findings: %w", closed.Error)
	}
	return closed.RowsAffected, tx.Run(`set local enable_nestloop = default`)
}
