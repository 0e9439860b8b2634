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
	return source{Query: s.forwardedWithin(db, matched), Read: s.readForwarded}, matched.Totals, nil
}

// forwardedWithin is forwarded, sought only where the sums say that its rows are. No index
// has the mode, the service or the backend, since each would slow every call.
func (s search) forwardedWithin(db *gorm.DB, all matched) *gorm.DB {
	if all.Count <= fewMatches && s.sumsSuffice() && !s.excludesSuccesses() {
		const begins = "(day - interval '7 hours') at time zone 'UTC' as begins"
		busy := s.forwardedDays(db).Select("distinct partner_id as whose, " + begins)
		ofOneDay := s.forwarded(db).
			Where("partner_id = whose").
			Where("created_at >= begins and created_at < begins + interval '24 hours'")
		const eachDay = "(select t.* from (?) busy, lateral (? offset 0) t) matching"
		return db.Table(eachDay, busy, ofOneDay)
	}
	return s.forwarded(db).Scopes(store.During("created_at", models.Period{
		From:  models.StartOfDay(all.FirstDay),
		Until: models.StartOfDay(all.LastDay).AddDate(0, 0, 1),
	}))
}

// sumsSuffice reports whether forwarded_days has all that the search asks about.
func (s search) sumsSuffice() bool {
	byID := s.Customer != "" || s.Reference != "" || s.ClientID != ""
	return !byID && s.AmountFrom == 0 && s.AmountTo == 0
}

// excludesSuccesses reports whether the index of all but successes has the search's rows.
func (s search) excludesSuccesses() bool {
	return s.Status != "" && s.Status != models.TransactionSucceeded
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
	if s.excludesSuccesses() {
		db = db.Where("status <> 'succeeded'") // spelled out, so that its index is used
	}
	if s.refusal == models.NotCarriedOut {
		db = db.Where("refusal = ''")
	} else {
		db = store.If("refusal = ?", s.refusal)(db)
	}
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
		store.If(ofClient, s.ClientID),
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
	query := s.forwardedDays(db).Select(forwardedSums.totals(s.Mode) + fmt.Sprintf(days, "day"))
	if !s.sumsSuffice() {
		columns := forwardedRows.totals(s.Mode) + fmt.Sprintf(days, "created_at")
		query = s.forwarded(db).Select(columns)
	}
	var all matched
	if err := query.Scan(&all).Error; err != nil {
		return matched{}, fmt.Errorf("adding up forwarded transactions: %w", err)
	}
	return all, nil
}

func (s search) forwardedDays(db *gorm.DB) *gorm.DB {
	return db.Table("forwarded_days").Where("count > 0").Scopes(
		s.visible,
		s.forwardedKinds,
		store.If("day >= ?", models.DayOrBlank(s.Period.From)),
		store.If("day < ?", models.DayOrBlank(s.Period.Until)),
	)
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
