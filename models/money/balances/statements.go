package balances

import (
	"cmp"
	"context"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/partner/access"
)

// StatementFilter chooses a statement.
type StatementFilter struct {
	models.Input

	Mode     models.Mode   // live, if blank
	ClientID string        // whose entries alone it is to have, if any
	Period   models.Period // this month, if zero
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
		holder, spender, err := statementClients(tx.DB, partnerID, mode, filter.ClientID)
		if err != nil {
			return err
		}
		statement, err = ledger.StatementOf(tx, holder, filter.Period, filter.Problems())
		statement.Spender = spender
		return err
	})
	return statement, err
}

// statementClients returns the client whose balance a statement is of, and the one
// whose entries it is narrowed to, if any.
func statementClients(
	db *gorm.DB,
	partnerID int64,
	mode models.Mode,
	clientID string,
) (holder, spender models.Client, err error) {
	if clientID == "" {
		holder, err = findClient(db, models.ClientRef{PartnerID: partnerID, Mode: mode})
		return holder, spender, err
	}
	all, err := access.ClientsOf(db, partnerID)
	if err != nil {
		return holder, spender, err
	}
	at := slices.IndexFunc(all, func(c models.Client) bool { return c.PublicID == clientID })
	if at < 0 {
		return holder, spender, models.ErrNotFound
	}
	if all[at].Mode == models.Sandbox {
		holder, err = findClient(db, all[at].Ref())
		return holder, spender, err
	}
	holder, err = findClient(db, holderOf(partnerID))
	return holder, all[at], err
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
