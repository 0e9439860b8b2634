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

// search is the filters of the list.
type search struct {
	partnerID int64
	mode      models.Mode
	status    models.TopupStatus
	period    models.Period

	least, most                          models.Money
	reference, customer, wallet, refusal string
}

func readSearch(filters models.Form) (search, error) {
	var problems models.Problems
	s := search{
		partnerID: models.Read(
			&problems,
			"partner",
			filters["partner"],
			models.Optional(models.ParseID),
		),
		mode: models.Read(
			&problems,
			"mode",
			filters["mode"],
			models.Optional(models.OneOf(models.Modes)),
		),
		status: models.Read(
			&problems,
			"status",
			filters["status"],
			models.Optional(models.OneOf(models.TopupStatuses)),
		),
		period: models.ReadPeriod(&problems, filters),
		least: models.Read(
			&problems,
			"amount_from",
			filters["amount_from"],
			models.Optional(models.ParseMoney),
		),
		most: models.Read(
			&problems,
			"amount_to",
			filters["amount_to"],
			models.Optional(models.ParsePositiveMoney),
		),
		reference: strings.TrimSpace(filters["reference"]),
		wallet: models.Read(
			&problems,
			"wallet",
			filters["wallet"],
			models.Optional(models.ParseWalletCode),
		),
		customer: models.Read(
			&problems,
			"customer",
			filters["customer"],
			models.Optional(models.ParseCustomerNumber),
		),
	}
	if cause := filters["cause"]; cause != "" {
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

// List returns a page of the top-ups that match the filters, and the totals of all that do. The filters are
// partner, mode, status, from, to, amount_from, amount_to, customer, wallet, cause, and reference, which is any of the three ids.
func (t *Topups) List(
	ctx context.Context,
	actor models.Actor,
	filters models.Form,
) (page models.Page[models.Topup], totals models.Totals, err error) {
	s, err := readSearch(filters)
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
		page, err = newestFirst.Page(matching.Select(withPartnerName), filters["page"])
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
