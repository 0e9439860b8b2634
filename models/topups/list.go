package topups

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/ledger"
)

// search is the filters of the list.
type search struct {
	partnerID int64
	mode      models.Mode
	status    models.TopupStatus
	period    models.Period
	narrowing
}

// narrowing is the filters that the days' totals cannot answer.
type narrowing struct {
	least, most         models.Money
	reference, customer string
}

func readSearch(filters models.Form) (search, error) {
	var problems models.Problems
	s := search{
		partnerID: models.Read(&problems, "partner", filters["partner"], models.Optional(models.ParseID)),
		mode:      models.Read(&problems, "mode", filters["mode"], models.Optional(models.OneOf(models.Modes))),
		status:    models.Read(&problems, "status", filters["status"], models.Optional(models.OneOf(models.TopupStatuses))),
		period:    models.ReadPeriod(&problems, filters),
		narrowing: narrowing{
			least:     models.Read(&problems, "amount_from", filters["amount_from"], models.Optional(models.ParseMoney)),
			most:      models.Read(&problems, "amount_to", filters["amount_to"], models.Optional(models.ParsePositiveMoney)),
			reference: strings.TrimSpace(filters["reference"]),
			customer:  models.Read(&problems, "customer", filters["customer"], models.Optional(models.ParseCustomerNumber)),
		},
	}
	if s.most != 0 && s.most < s.least {
		problems.Add("amount_to", models.Refuse(models.Invalid, "error.amount_order"))
	}
	return s, problems.Err()
}

// common applies the filters that topups and topup_days share.
func (s search) common(db *gorm.DB, actor models.Actor) *gorm.DB {
	return db.Scopes(
		store.Visible(actor, models.ViewMoney, "partner_id"),
		store.If("partner_id = ?", s.partnerID), store.If("mode = ?", s.mode), store.If("status = ?", s.status),
	)
}

func (s search) topups(db *gorm.DB, actor models.Actor) *gorm.DB {
	return s.common(db.Table("topups"), actor).Scopes(
		store.During("created_at", s.period),
		store.If("net >= ?", s.least), store.If("net <= ?", s.most), store.If("customer = ?", s.customer),
		store.If(`id in (
			select id from topups where reference = upper(?) or partner_reference = ?
			union all select t.id from external_ids e join topups t using (partner_reference, client_id) where e.id = ?)`, s.reference),
	)
}

func (s search) days(db *gorm.DB, actor models.Actor) *gorm.DB {
	return s.common(db.Table("topup_days"), actor).Scopes(store.During(`(day - interval '7 hours') at time zone 'UTC'`, s.period))
}

// sums adds up rows that each stand for weight top-ups. Test money counts only when it alone is asked for.
func (s search) sums(weight string) string {
	paid := "status = 'succeeded' and mode = 'live'"
	if s.mode == models.Sandbox {
		paid = "status = 'succeeded'"
	}
	sum := func(value, condition, name string) string {
		return "coalesce(sum(" + value + ") filter (where " + condition + "), 0)::bigint as " + name
	}
	return strings.Join([]string{
		sum(weight, "true", "count"), sum(weight, "status = 'succeeded'", "succeeded"), sum(weight, "status = 'failed'", "failed"),
		sum("net", paid, "net"), sum("fee", paid, "fee"),
	}, ", ")
}

var newestFirst = store.Order[models.Topup]{
	Time: "created_at", ID: "id",
	Key: func(t models.Topup) (time.Time, int64) { return t.CreatedAt, t.ID },
}

const withPartnerName = "topups.*, (select name from partners where id = partner_id) as partner_name"

// List returns a page of the top-ups that match the filters, and the totals of all that do. The filters are
// partner, mode, status, from, to, amount_from, amount_to, customer, and reference, which is any of the three ids.
func (t *Topups) List(ctx context.Context, actor models.Actor, filters models.Form) (page models.Page[models.Topup], totals models.Totals, err error) {
	s, err := readSearch(filters)
	if err := errors.Join(actor.Require(models.ViewMoney), err); err != nil {
		return page, totals, err
	}
	err = t.db.Snapshot(ctx, func(tx *store.Tx) error {
		if page, err = newestFirst.Page(s.topups(tx.DB, actor).Select(withPartnerName), filters["page"]); err != nil {
			return err
		}
		if s.narrowing == (narrowing{}) {
			return s.days(tx.DB, actor).Select(s.sums("count")).Scan(&totals).Error
		}
		return s.topups(tx.DB, actor).Select(s.sums("1")).Scan(&totals).Error
	})
	return page, totals, err
}

// Get returns a top-up and its ledger entries. A partner sees the entries' amounts, but only its own balance.
func (t *Topups) Get(ctx context.Context, actor models.Actor, reference string) (models.Topup, []models.Entry, error) {
	topup, err := store.One[models.Topup](t.db.Read(ctx).Select(withPartnerName).Where("reference = ?", reference))
	if err == nil {
		err = actor.RequireFor(models.ViewMoney, topup.PartnerID)
	}
	if err != nil {
		return models.Topup{}, nil, err
	}
	entries, err := ledger.EntriesOf(t.db.Read(ctx), topup.ID)
	for i, entry := range entries {
		if entry.AccountKind != models.AccountPrefund && !actor.Can(models.ViewWallets) {
			entries[i].BalanceAfter = 0
		}
	}
	return topup, entries, err
}

// RecentDays returns the live totals of each of the last count business days, ending with today.
// Staff get the whole provider's, and a partner's people their own.
func (t *Topups) RecentDays(ctx context.Context, actor models.Actor, count int) ([]models.DayTotals, error) {
	first := models.StartOfDay(t.db.Now()).AddDate(0, 0, 1-count)
	query := t.db.Read(ctx).Table("topup_days").Where("mode = ? and day >= ?", models.Live, models.Day(first))
	if !actor.Can(models.ViewTotals) {
		query = query.Scopes(store.Visible(actor, models.ViewMoney, "partner_id"))
	}
	stored, err := store.All[models.DayTotals](query.Select("day, " + search{}.sums("count")).Group("day"))
	days := make([]models.DayTotals, count)
	for i := range days {
		days[i].Day = first.AddDate(0, 0, i)
		// A date arrives as its midnight in UTC, which is the same day in WIB.
		if at := slices.IndexFunc(stored, func(d models.DayTotals) bool { return models.Day(d.Day) == models.Day(days[i].Day) }); at >= 0 {
			days[i].Totals = stored[at].Totals
		}
	}
	return days, err
}
