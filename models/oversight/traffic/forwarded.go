package traffic

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// forwardedSource returns the forwarded transactions that the search matches, and
// their totals.
func (s search) forwardedSource(ctx context.Context, db *gorm.DB) (source, models.Totals, error) {
	if s.TopupsOnly || s.Wallet != "" {
		return source{}, models.Totals{}, nil
	}
	if models.Exporting(ctx) {
		return source{Query: s.forwarded(db), Read: s.readForwarded}, models.Totals{}, nil
	}
	matched, err := s.forwardedTotals(db)
	if err != nil || matched.Count == 0 {
		return source{}, models.Totals{}, err
	}
	// No index has the service, the backend or the amount. So the page is sought only
	// between the first and the last day that have a match.
	busy := models.Period{
		From:  models.StartOfDay(matched.FirstDay),
		Until: models.StartOfDay(matched.LastDay).AddDate(0, 0, 1),
	}
	matching := s.forwarded(db).Scopes(store.During("created_at", busy))
	return source{Query: matching, Read: s.readForwarded}, matched.Totals, nil
}

func (s search) readForwarded(query *gorm.DB) ([]models.Transaction, error) {
	rows, err := store.All[models.ForwardedTransaction](query.Select(withPartnerName))
	if err != nil {
		return nil, err
	}
	transactions := make([]models.Transaction, len(rows))
	for i, row := range rows {
		transactions[i] = models.ShownTo(s.actor, row).Transaction()
	}
	return transactions, nil
}

// forwardedCause is the Cause of models.Transaction, in SQL.
const forwardedCause = "case when status = 'failed' and refusal = '' " +
	"then '" + models.NotCarriedOut + "' else refusal end"

// forwardedKinds applies the filters that the transactions and their sums share.
func (s search) forwardedKinds(db *gorm.DB) *gorm.DB {
	if s.Service != "" {
		db = db.Where("service in ?", s.services)
	}
	if s.Status != "" && s.Status != models.TransactionSucceeded {
		db = db.Where("status <> 'succeeded'") // spelled out, so that its index is used
	}
	db = store.If(forwardedCause+" = ?", s.refusal)(db)
	db = store.If("backend = ?", s.Backend)(db)
	db = store.If("status = ?", s.Status)(db)
	return store.If("mode = ?", s.Mode)(db)
}

const forwardedHasID = `reference = upper(?) or external_id = ?
	or partner_reference = ? and partner_reference <> ''
	or backend_reference = ? and backend_reference <> ''`

func (s search) forwarded(db *gorm.DB) *gorm.DB {
	query := db.Table("forwarded_transactions").Scopes(
		s.visible,
		s.forwardedKinds,
		store.During("created_at", s.Period),
		store.If("amount >= ?", s.AmountFrom),
		store.If("amount <= ? and amount_read", s.AmountTo),
		store.If(forwardedHasID, s.Reference),
	)
	if s.Customer != "" {
		query = query.Where("customer in ? and customer <> ''", s.numbers)
	}
	return query
}

// matched is the totals of some transactions, and a moment on the first and on the
// last of their days.
type matched struct {
	models.Totals
	FirstDay, LastDay time.Time
}

// forwardedTotals adds up all that the search matches. It reads the transactions
// themselves only for what their sums do not have: a customer, an id or an amount.
func (s search) forwardedTotals(db *gorm.DB) (matched, error) {
	const days = ", min(%[1]s) as first_day, max(%[1]s) as last_day"
	query := db.Table("forwarded_days").
		Scopes(
			s.visible,
			s.forwardedKinds,
			store.If("day >= ?", models.DayOrBlank(s.Period.From)),
			store.If("day < ?", models.DayOrBlank(s.Period.Until)),
		).
		Where("count > 0").
		Select(forwardedSums.totals(s.Mode) + fmt.Sprintf(days, "day"))
	if s.Customer != "" || s.Reference != "" || s.AmountFrom != 0 || s.AmountTo != 0 {
		columns := forwardedRows.totals(s.Mode) + fmt.Sprintf(days, "created_at")
		query = s.forwarded(db).Select(columns)
	}
	var all matched
	if err := query.Scan(&all).Error; err != nil {
		return matched{}, fmt.Errorf("adding up forwarded transactions: %w", err)
	}
	return all, nil
}

func forwardedOccurrences(db *gorm.DB, actor models.Actor) *gorm.DB {
	return db.Table("forwarded_days").
		Scopes(sumsOf(actor, models.ViewMoney, 0)).
		Where("count > 0").
		Select("service, backend, " + forwardedCause + " as refusal").
		Group("service, backend, status, forwarded_days.refusal")
}

// CountUnknown returns how many live transactions of the last models.UnknownDays have
// had no known outcome for over a minute.
func (t *Traffic) CountUnknown(ctx context.Context, actor models.Actor) (int64, error) {
	now := t.db.Now()
	s, err := t.searchFor(ctx, actor, Filter{
		Mode:   models.Live,
		Status: models.TransactionUnknown,
		Period: models.Period{From: models.UnknownSince(now), Until: now.Add(-time.Minute)},
	})
	if err != nil {
		return 0, err
	}
	var count int64
	if err := s.forwarded(t.db.Session(store.MayLag(ctx))).Count(&count).Error; err != nil {
		return 0, fmt.Errorf("counting unknown transactions: %w", err)
	}
	return count, nil
}
