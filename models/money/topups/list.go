package topups

import (
	"context"
	"errors"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
)

// search is a Filter that has been checked.
type search struct {
	partnerID int64
	mode      models.Mode
	status    models.TopupStatus
	period    models.Period

	least, most                          models.Money
	reference, customer, wallet, refusal string
}

// Filter narrows the list of top-ups. Reference is any of the three ids, and Cause
// is why they failed. A zero field narrows nothing.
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

func readSearch(filter Filter) (search, error) {
	problems := filter.check()
	s := search{
		partnerID: filter.PartnerID,
		mode:      filter.Mode,
		status:    filter.Status,
		period:    filter.Period,
		least:     filter.AmountFrom,
		most:      filter.AmountTo,
		reference: strings.TrimSpace(filter.Reference),
		wallet:    filter.Wallet,
		customer:  filter.Customer,
	}
	if cause := filter.Cause; cause != "" {
		s.refusal, s.status = "refusal."+cause, models.TopupFailed
	}
	if s.most != 0 && s.most < s.least {
		problems.Add("amount_to", models.Refuse(models.Invalid, "error.amount_order"))
	}
	return s, problems.Err()
}

// kinds applies the filters that the top-ups and their sums share.
func (s search) kinds(db *gorm.DB) *gorm.DB {
	return store.If(
		"mode = ?",
		s.mode,
	)(
		store.If(
			"status = ?",
			s.status,
		)(
			store.If("wallet = ?", s.wallet)(store.If("refusal = ?", s.refusal)(db)),
		),
	)
}

func (s search) topups(db *gorm.DB, actor models.Actor) *gorm.DB {
	return db.Table("topups").Scopes(
		store.Visible(actor, models.ViewMoney, "partner_id"),
		store.If("partner_id = ?", s.partnerID), s.kinds, store.During("created_at", s.period),
		store.If("net >= ?", s.least),
		store.If("net <= ?", s.most), store.If("customer = ?", s.customer),
		store.If(`id in (
			select id from topups where reference = upper(?) or partner_reference = ?
			union all select t.id from external_ids e join topups t using (partner_reference, client_id) where e.id = ?)`, s.reference),
	)
}

var newestFirst = store.Order[models.Topup]{
	Time: "created_at", ID: "id",
	Key: func(t models.Topup) (time.Time, int64) { return t.CreatedAt, t.ID },
}

// So few are quicker to find by their filters and then sort, than to come upon among all in their order. PostgreSQL can only guess
// how many there are, but the sums know; "offset 0" keeps the order from it.
const fewMatches = 2000

const withPartnerName = "topups.*, (select name from partners where id = partner_id) as partner_name"

// List returns a page of the top-ups that match filter, and the totals of all that
// do.
func (t *Topups) List(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) (page models.Page[models.Topup], totals models.Totals, err error) {
	s, err := readSearch(filter)
	if err := errors.Join(actor.Require(models.ViewMoney), err); err != nil {
		return page, totals, err
	}
	err = t.db.Snapshot(store.MayLag(ctx), func(tx *store.Tx) error {
		matching := s.topups(tx.DB, actor)
		if !models.Exporting(ctx) {
			// With nothing to find, the search for a page's worth would read every top-up.
			if totals, err = s.totals(tx.DB, actor); err != nil || totals.Count == 0 {
				return err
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

// Find returns a top-up by Gerbang's reference. The caller has checked who asks.
func Find(db *gorm.DB, reference string) (models.Topup, error) {
	return store.One[models.Topup](db.Select(withPartnerName).Where("reference = ?", reference))
}

// Get returns a top-up, and what has followed from it. A partner sees its entries' amounts, but only its own balance, and nothing of an upstream's words.
func (t *Topups) Get(
	ctx context.Context,
	actor models.Actor,
	reference string,
) (r models.TopupRecord, err error) {
	db := t.db.Session(ctx)
	if r.Topup, err = Find(db, reference); err == nil {
		err = actor.RequireFor(models.ViewMoney, r.PartnerID)
	}
	if err != nil {
		return models.TopupRecord{}, err
	}
	var errs [5]error
	r.Entries, errs[0] = ledger.EntriesOf(db, r.ID)
	r.Callbacks, errs[1] = callbacks.About(db, actor, r.Topup.Reference)
	if actor.Can(models.ViewWallets) {
		r.Sayings, errs[2] = store.All[models.UpstreamReply](
			db.Where("topup_id = ?", r.ID).Order("first_at"),
		)
	}
	if actor.Can(models.ViewBooks) {
		r.Alarms, errs[3] = store.All[models.Alarm](alarms(db).Where("topup_id = ?", r.ID))
		r.Changes, errs[4] = store.All[models.Change](
			db.Where("partner_id = ? and subject_kind = ? and subject_id = ?", r.PartnerID, models.ObjectTopup, r.Reference).
				Order("id"),
		)
	}
	for i, entry := range r.Entries {
		if entry.AccountKind != models.AccountPrefund && !actor.Can(models.ViewWallets) {
			r.Entries[i].BalanceAfter = 0
		}
	}
	return r, errors.Join(errs[:]...)
}
