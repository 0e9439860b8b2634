// Package exports records who takes a list away, and how far each export has come.
package exports

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Exports is those of the past day. Their progress is in the database, so that the page that waits may ask any node.
type Exports struct{ db *store.DB }

// New returns the exports in db.
func New(db *store.DB) *Exports { return &Exports{db} }

// Order is an export that is about to begin. Its reader has been given its first page, and so may have it all.
type Order struct {
	List      string // the key of its title
	Filters   models.Form
	PartnerID int64
	Total     int64
	Ticket    string // by which a page will ask after it, or empty
}

// Begin audits an export, before any of it leaves.
func (e *Exports) Begin(ctx context.Context, actor models.Actor, order Order) error {
	var filters []string
	for _, name := range slices.Sorted(maps.Keys(order.Filters)) {
		if value := order.Filters[name]; value != "" && name != "ticket" && name != "page" {
			filters = append(filters, name+"="+value)
		}
	}
	return e.db.Write(ctx, func(tx *store.Tx) error {
		return errors.Join(
			tx.Run(`delete from exports where created_at < $1`, tx.Now.AddDate(0, 0, -1)),
			tx.Run(
				`insert into exports values ($1, $2, 0, $3, 'running', $4) on conflict do nothing`,
				actor.ID,
				order.Ticket,
				order.Total,
				tx.Now,
			),
			audit.Record(
				tx,
				models.Event{
					Action:    actionExported,
					Actor:     actor.Agent(),
					PartnerID: order.PartnerID,
					After: models.Facts{
						"list": order.List,
						"rows": strconv.FormatInt(order.Total, 10),
						"filters": models.Storable(
							models.HideSecrets(strings.Join(filters, "\n")),
							1000,
						),
					},
				},
			),
		)
	})
}

// Report says how far one has come. It refuses an actor whose access has ended meanwhile.
func (e *Exports) Report(
	ctx context.Context,
	actor models.Actor,
	ticket string,
	progress models.Export,
) error {
	return e.db.Write(ctx, func(tx *store.Tx) error {
		signedIn, err := store.Exists(
			tx.Table("users").Where("id = ? and access_version = ?", actor.ID, actor.AccessVersion),
		)
		if err == nil && !signedIn {
			return models.ErrForbidden
		}
		return errors.Join(
			err,
			tx.Run(
				`update exports set written = $1, status = $2 where user_id = $3 and ticket = $4`,
				progress.Written,
				progress.Status,
				actor.ID,
				ticket,
			),
		)
	})
}

// Progress returns how far one of the actor's own has come. One that has not begun has no status.
func (e *Exports) Progress(
	ctx context.Context,
	actor models.Actor,
	ticket string,
) (progress models.Export, err error) {
	err = e.db.Session(ctx).
		Where("user_id = ? and ticket = ?", actor.ID, ticket).
		Find(&progress).
		Error
	return progress, err
}
