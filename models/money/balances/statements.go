package balances

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
)

// Statement returns a partner's statement for the filters mode, from and to. With a bad filter it has only its client.
func (b *Balances) Statement(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	filters models.Form,
) (s models.Statement, err error) {
	if err := actor.RequireFor(models.ViewMoney, partnerID); err != nil {
		return s, err
	}
	mode := models.Live
	if filters["mode"] == string(models.Sandbox) {
		mode = models.Sandbox
	}
	err = b.db.Snapshot(ctx, func(tx *store.Tx) error {
		client, err := findClient(tx.DB, partnerID, mode)
		if err == nil {
			s, err = ledger.StatementOf(tx, client, filters)
		}
		return err
	})
	return s, err
}

// Lines returns a page of a statement's entries. Traffic since it was drawn up adds none, so they always add up to its figures.
func (b *Balances) Lines(
	ctx context.Context,
	actor models.Actor,
	s models.Statement,
	cursor string,
) (models.Page[models.Entry], error) {
	if err := actor.RequireFor(models.ViewMoney, s.Client.PartnerID); err != nil {
		return models.Page[models.Entry]{}, err
	}
	return ledger.Lines(b.db.Session(ctx), s, cursor)
}
