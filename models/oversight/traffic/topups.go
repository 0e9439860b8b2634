package traffic

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// fewMatches is how many rows are quicker to filter and then sort, than to
// come upon among all in their order. PostgreSQL can only guess how many match,
// but the sums know. "offset 0" hides the order from its planner.
const fewMatches = 2000

// topupSource returns the top-ups that the search matches, and their totals.
func (s search) topupSource(ctx context.Context, db *gorm.DB) (source, models.Totals, error) {
	if !s.coversTopups() {
		return source{}, models.Totals{}, nil
	}
	if models.Exporting(ctx) {
		return source{Query: s.topups(db), Read: readTopups}, models.Totals{}, nil
	}
	totals, err := s.topupTotals(db)
	if err != nil || totals.Count == 0 {
		return source{}, totals, err // the search for a page's worth would read every top-up
	}
	matching := s.topups(db)
	if totals.Count <= fewMatches {
		matching = db.Table("(? offset 0) topups", matching)
	}
	return source{Query: matching, Read: readTopups}, totals, nil
}

func (s search) coversTopups() bool {
	otherService := s.Service != "" && !slices.Contains(s.services, models.ServiceTopup)
	noPhone := s.Customer != "" && !s.isPhone
	return !otherService && !noPhone && s.Backend == ""
}

func readTopups(query *gorm.DB) ([]models.Transaction, error) {
	topups, err := store.All[models.Topup](query.Select(withPartnerName))
	if err != nil {
		return nil, err
	}
	transactions := make([]models.Transaction, len(topups))
	for i, topup := range topups {
		transactions[i] = topup.Transaction()
	}
	return transactions, nil
}

// topupKinds applies the filters that the top-ups and their sums share.
func (s search) topupKinds(db *gorm.DB) *gorm.DB {
	db = store.If("refusal = ?", s.refusal)(db)
	db = store.If("wallet = ?", s.Wallet)(db)
	db = store.If("status = ?", s.Status)(db)
	return store.If("mode = ?", s.Mode)(db)
}

const topupHasID = `id in (
	select id from topups where reference = upper(?) or partner_reference = ?
	union all
	select t.id from external_ids e join topups t using (partner_reference, client_id)
	where e.id = ?
)`

func (s search) topups(db *gorm.DB) *gorm.DB {
	query := db.Table("topups").Scopes(
		s.visible,
		s.topupKinds,
		store.If(ofClient, s.ClientID),
		store.During("created_at", s.Period),
		store.If("net >= ?", s.AmountFrom),
		store.If("net <= ?", s.AmountTo),
		store.If(topupHasID, s.Reference),
	)
	if s.Customer != "" {
		query = query.Where("customer in ?", s.numbers)
	}
	return query
}

// topupTotals adds up all that the search matches. Only a customer's top-ups, and
// those in a band of amounts that a bound cuts through, are read one by one.
func (s search) topupTotals(db *gorm.DB) (models.Totals, error) {
	var totals models.Totals
	for _, query := range s.topupTotalsQueries(db) {
		var part models.Totals
		if err := query.Scan(&part).Error; err != nil {
			return models.Totals{}, fmt.Errorf("adding up top-ups: %w", err)
		}
		totals.Add(part)
	}
	return totals, nil
}

// topupTotalsQueries returns queries whose results add up to those totals.
func (s search) topupTotalsQueries(db *gorm.DB) []*gorm.DB {
	rows := func() *gorm.DB { return s.topups(db).Select(topupRows.totals(s.Mode)) }
	lowest := roundUp(s.AmountFrom)
	highest := roundDown(cmp.Or(s.AmountTo, math.MaxInt64))
	if s.Customer != "" || s.Reference != "" || lowest > highest {
		return []*gorm.DB{rows()}
	}
	if s.ClientID != "" {
		return []*gorm.DB{s.clientTotals(db, rows())}
	}
	whose := topupSumsOf(s.actor, models.ViewMoney, s.PartnerID)
	bands := db.Table("topup_totals").
		Scopes(whose, s.topupKinds, spans(s.Period)).
		Select(topupSums.totals(s.Mode)).
		Where("band between ? and ?", lowest, highest)
	queries := []*gorm.DB{bands}
	if s.AmountFrom < lowest {
		queries = append(queries, rows().Where("net < ?", lowest))
	}
	if highest < s.AmountTo {
		queries = append(queries, rows().Where("net > ?", highest))
	}
	return queries
}

// clientTotals adds up one client's days, or else its rows if the search asks about
// more than those days' sums have.
func (s search) clientTotals(db, rows *gorm.DB) *gorm.DB {
	if s.refusal != "" || s.Wallet != "" || s.AmountFrom != 0 || s.AmountTo != 0 {
		return rows
	}
	return db.Table("topup_days").Select(topupSums.totals(s.Mode)).Scopes(
		s.visible,
		s.topupKinds,
		store.If(ofClient, s.ClientID),
		store.If("day >= ?", models.DayOrBlank(s.Period.From)),
		store.If("day < ?", models.DayOrBlank(s.Period.Until)),
	)
}

func topupOccurrences(db *gorm.DB, actor models.Actor) *gorm.DB {
	return db.Table("topup_totals").
		Scopes(topupSumsOf(actor, models.ViewMoney, 0)).
		Where("span = 'year'").
		Select("'38' as service, wallet, refusal").
		Group("wallet, refusal").
		Having("sum(count) > 0")
}
