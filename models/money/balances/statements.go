package balances

import (
	"cmp"
	"context"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
)

// StatementFilter chooses a statement.
type StatementFilter struct {
	models.Input

	Mode   models.Mode   // live, if blank
	Period models.Period // this month, if zero
}

// Statement returns a partner's statement. With a bad period it has only its
// client.
func (b *Balances) Statement(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	filter StatementFilter,
) (models.Statement, error) {
	if err := actor.RequireFor(models.ViewMoney, partnerID); err != nil {
		return models.Statement{}, err
	}
	mode := cmp.Or(filter.Mode, models.Live)
	if !slices.Contains(models.Modes, mode) {
		return models.Statement{}, models.ErrChoice.At("mode")
	}
	var statement models.Statement
	err := b.db.Snapshot(ctx, func(tx *store.Tx) error {
		client, err := findClient(tx.DB, partnerID, mode)
		if err != nil {
			return err
		}
		statement, err = ledger.StatementOf(tx, client, filter.Period, filter.Problems())
		return err
	})
	return statement, err
}

// Lines returns a page of a statement's entries. Traffic since it was drawn up
// adds none, so they always add up to its figures.
func (b *Balances) Lines(
	ctx context.Context,
	actor models.Actor,
	s models.Statement,
	cursor string,
) (models.Page[models.Entry], error) {
	if err := actor.RequireFor(models.ViewMoney, s.Client.PartnerID); err != nil {
		return models.Page[models.Entry]{}, err
	}
	return ledger.StatementEntries(b.db.Session(ctx), s, cursor)
}
