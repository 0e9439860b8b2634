package topups

import (
	"context"
	"fmt"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
)

var columns = store.Columns[models.Topup]("topups")

const withPartnerName = "topups.*, " +
	"(select name from partners where id = partner_id) as partner_name"

// Filter narrows the list of top-ups. Reference is any of the three ids, and
// Cause is why they failed. A zero field narrows nothing.
type Filter struct {
	models.Input

	PartnerID  int64
	Mode       models.Mode
	Status     models.TopupStatus
	Period     models.Period
	AmountFrom models.Money
	AmountTo   models.Money
	Wallet     string
	Customer   string
	Reference  string
	Cause      string
	Page       string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *Filter) check() models.Problems {
	problems := f.Problems()
	f.Mode = models.OptionalChoice(&problems, "mode", f.Mode, models.Modes)
	f.Status = models.OptionalChoice(&problems, "status", f.Status, models.TopupStatuses)
	problems.Add("to", f.Period.Check())
	f.AmountFrom = models.Validate(&problems, "amount_from", f.AmountFrom, models.CheckMoney)
	f.AmountTo = models.Validate(&problems, "amount_to", f.AmountTo, models.CheckMoney)
	f.Wallet = models.Read(&problems, "wallet", f.Wallet, models.Optional(models.ParseWalletCode))
	customer := models.Optional(models.ParseCustomerNumber)
	f.Customer = models.Read(&problems, "customer", f.Customer, customer)
	return problems
}

// search is a Filter that has been checked.
type search struct {
	partnerID int64
	mode      models.Mode
	status    models.TopupStatus
	period    models.Period
	minNet    models.Money
	maxNet    models.Money
	reference string
	customer  string
	wallet    string
	refusal   string
}

func readSearch(filter Filter) (search, error) {
	problems := filter.check()
	s := search{
		partnerID: filter.PartnerID,
		mode:      filter.Mode,
		status:    filter.Status,
		period:    filter.Period,
		minNet:    filter.AmountFrom,
		maxNet:    filter.AmountTo,
		reference: strings.TrimSpace(filter.Reference),
		wallet:    filter.Wallet,
		customer:  filter.Customer,
	}
	if filter.Cause != "" {
		s.refusal = "refusal." + filter.Cause
		s.status = models.TopupFailed
	}
	if s.maxNet != 0 && s.maxNet < s.minNet {
		problems.Add("amount_to", models.Refuse(models.Invalid, "error.amount_order"))
	}
	return s, problems.Err()
}

// kinds applies the filters that the top-ups and their sums share.
func (s search) kinds(db *gorm.DB) *gorm.DB {
	db = store.If("refusal = ?", s.refusal)(db)
	db = store.If("wallet = ?", s.wallet)(db)
	db = store.If("status = ?", s.status)(db)
	return store.If("mode = ?", s.mode)(db)
}

const hasAnyID = `id in (
	select id from topups where reference = upper(?) or partner_reference = ?
	union all
	select t.id from external_ids e join topups t using (partner_reference, client_id)
	where e.id = ?
)`

func (s search) topups(db *gorm.DB, actor models.Actor) *gorm.DB {
	return db.Table("topups").Scopes(
		store.Visible(actor, models.ViewMoney, "partner_id"),
		store.If("partner_id = ?", s.partnerID),
		s.kinds,
		store.During("created_at", s.period),
		store.If("net >= ?", s.minNet),
		store.If("net <= ?", s.maxNet),
		store.If("customer = ?", s.customer),
		store.If(hasAnyID, s.reference),
	)
}

var newestFirst = store.Order[models.Topup]{
	Time: "created_at",
	ID:   "id",
	Key:  func(t models.Topup) (time.Time, int64) { return t.CreatedAt, t.ID },
}

// fewMatches is how many top-ups are quicker to filter and then sort, than to
// come upon among all in their order. PostgreSQL can only guess how many match,
// but the sums know. "offset 0" hides the order from its planner.
const fewMatches = 2000

// List returns a page of the top-ups that match filter, and the totals of all
// that do.
func (t *Topups) List(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) (page models.Page[models.Topup], totals models.Totals, err error) {
	if err := actor.Require(models.ViewMoney); err != nil {
		return page, totals, err
	}
	s, err := readSearch(filter)
	if err != nil {
		return page, totals, err
	}
	err = t.db.Snapshot(store.MayLag(ctx), func(tx *store.Tx) (err error) {
		matching := s.topups(tx.DB, actor)
		if !models.Exporting(ctx) {
			totals, err = s.totals(tx.DB, actor)
			if err != nil {
				return err
			}
			if totals.Count == 0 {
				return nil // the search for a page's worth would read every top-up
			}
			if totals.Count <= fewMatches {
				matching = tx.Table("(? offset 0) topups", matching)
			}
		}
		page, err = newestFirst.Page(matching.Select(withPartnerName), filter.Page)
		return err
	})
	return page, totals, err
}

// Get returns a top-up, and what has followed from it. A partner sees its
// entries' amounts, but only its own balance, and nothing of an upstream's
// words.
func (t *Topups) Get(
	ctx context.Context,
	actor models.Actor,
	reference string,
) (models.TopupRecord, error) {
	db := t.db.Session(ctx)
	topup, err := findByReference(db, reference)
	if err != nil {
		return models.TopupRecord{}, err
	}
	if err := actor.RequireFor(models.ViewMoney, topup.PartnerID); err != nil {
		return models.TopupRecord{}, err
	}

	record := models.TopupRecord{Topup: topup}
	record.Entries, err = visibleEntries(db, actor, topup.ID)
	if err != nil {
		return models.TopupRecord{}, err
	}
	record.Callbacks, err = callbacks.About(db, actor, topup.Reference)
	if err != nil {
		return models.TopupRecord{}, err
	}
	if actor.Can(models.ViewWallets) {
		replies := db.Where("topup_id = ?", topup.ID).Order("first_at")
		record.Sayings, err = store.All[models.UpstreamReply](replies)
		if err != nil {
			return models.TopupRecord{}, fmt.Errorf("reading the upstream's replies: %w", err)
		}
	}
	if !actor.Can(models.ViewBooks) {
		return record, nil
	}
	record.Alarms, err = store.All[models.Alarm](selectAlarms(db).Where("topup_id = ?", topup.ID))
	if err != nil {
		return models.TopupRecord{}, fmt.Errorf("reading the top-up's alarms: %w", err)
	}
	changes := db.Where("partner_id = ?", topup.PartnerID).
		Where("subject_kind = ? and subject_id = ?", models.ObjectTopup, topup.Reference).
		Order("id")
	record.Changes, err = store.All[models.Change](changes)
	if err != nil {
		return models.TopupRecord{}, fmt.Errorf("reading the top-up's changes: %w", err)
	}
	return record, nil
}

// findByReference returns a top-up by Gerbang's reference. The caller has
// checked who asks.
func findByReference(db *gorm.DB, reference string) (models.Topup, error) {
	return store.One[models.Topup](db.Select(withPartnerName).Where("reference = ?", reference))
}

// visibleEntries returns a top-up's entries, without the balances that the
// actor may not see.
func visibleEntries(db *gorm.DB, actor models.Actor, topupID int64) ([]models.Entry, error) {
	entries, err := ledger.EntriesOf(db, topupID)
	if err != nil {
		return nil, fmt.Errorf("reading the top-up's entries: %w", err)
	}
	for i, entry := range entries {
		if entry.AccountKind != models.AccountPrefund && !actor.Can(models.ViewWallets) {
			entries[i].BalanceAfter = 0
		}
	}
	return entries, nil
}
