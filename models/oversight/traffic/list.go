package traffic

import (
	"context"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

type source = store.Source[models.Transaction]

var newestFirst = store.Order[models.Transaction]{
	Time: "created_at",
	ID:   "id",
	Key:  func(t models.Transaction) (time.Time, int64) { return t.CreatedAt, t.ID },
}

// List returns a page of the transactions that match filter, and the totals of all
// that do. An export has no totals.
func (t *Traffic) List(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) (page models.Page[models.Transaction], totals models.Totals, err error) {
	actor = actor.Within(models.ReadTransactions)
	s, err := t.searchFor(ctx, actor, filter)
	if err != nil {
		return page, totals, err
	}
	err = t.db.Snapshot(store.MayLag(ctx), func(tx *store.Tx) error {
		topups, topupTotals, err := s.topupSource(ctx, tx.DB)
		if err != nil {
			return err
		}
		forwarded, forwardedTotals, err := s.forwardedSource(ctx, tx.DB)
		if err != nil {
			return err
		}
		totals = topupTotals
		totals.Add(forwardedTotals)
		page, err = newestFirst.Merge(ctx, filter.Page, topups, forwarded)
		return err
	})
	return page, totals, err
}

func (t *Traffic) searchFor(ctx context.Context, actor models.Actor, f Filter) (search, error) {
	if err := actor.Require(models.ListTransactions); err != nil {
		return search{}, err
	}
	catalogue, err := t.catalogue.Current(ctx)
	if err != nil {
		return search{}, err
	}
	return newSearch(actor, f, catalogue)
}

// occurrence is one combination of values that the running sums have.
type occurrence struct {
	Service                  models.Service
	Wallet, Backend, Refusal string
}

// Choices returns what occurs among the transactions that the actor may see.
func (t *Traffic) Choices(
	ctx context.Context,
	actor models.Actor,
	topupsOnly bool,
) (models.TransactionChoices, error) {
	var choices models.TransactionChoices
	if err := actor.Require(models.ListTransactions); err != nil {
		return choices, err
	}
	db := t.db.Session(store.MayLag(ctx))
	all, err := store.All[occurrence](topupOccurrences(db, actor))
	if err != nil {
		return choices, fmt.Errorf("reading the kinds of top-ups: %w", err)
	}
	choices.Topups = len(all) > 0
	if !topupsOnly {
		forwarded, err := store.All[occurrence](forwardedOccurrences(db, actor))
		if err != nil {
			return choices, fmt.Errorf("reading the kinds of forwarded transactions: %w", err)
		}
		choices.Forwarded = len(forwarded) > 0
		all = append(all, forwarded...)
	}

	for _, o := range all {
		choices.Services = withValue(choices.Services, o.Service)
		choices.Wallets = withValue(choices.Wallets, o.Wallet)
		choices.Causes = withValue(choices.Causes, o.Refusal)
		if actor.Role != models.PartnerUser {
			choices.Backends = withValue(choices.Backends, o.Backend)
		}
	}
	return choices, nil
}

// withValue adds a value to a sorted set, unless it is blank.
func withValue[S ~string](set []S, value S) []S {
	place, found := slices.BinarySearch(set, value)
	if found || value == "" {
		return set
	}
	return slices.Insert(set, place, value)
}

func (s search) visible(db *gorm.DB) *gorm.DB {
	db = store.VisibleByMode(s.actor, models.ViewMoney)(db)
	return store.If("partner_id = ?", s.PartnerID)(db)
}
