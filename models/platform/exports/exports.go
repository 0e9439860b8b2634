// Package exports records who takes a list away, and how far each export has come.
package exports

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Exports is the exports of the past day. Their progress is in the database, so
// that the page that waits may ask any node.
type Exports struct{ db *store.DB }

// New returns the exports in db.
func New(db *store.DB) *Exports { return &Exports{db: db} }

// Order is an export that is about to begin. Its reader has been given its
// first page, and so may have it all.
type Order struct {
	List      string // the key of its title
	Filters   models.Form
	PartnerID int64
	Total     int64
	Ticket    string // by which a page will ask after it, or empty
}

// Begin audits an export, before any of it leaves.
func (e *Exports) Begin(ctx context.Context, actor models.Actor, order Order) error {
	return e.db.Write(ctx, func(tx *store.Tx) error {
		dayAgo := tx.Now.AddDate(0, 0, -1)
		if err := tx.Run(`delete from exports where created_at < $1`, dayAgo); err != nil {
			return fmt.Errorf("deleting old exports: %w", err)
		}
		const insert = `
			insert into exports values ($1, $2, 0, $3, 'running', $4)
			on conflict do nothing`
		if err := tx.Run(insert, actor.ID, order.Ticket, order.Total, tx.Now); err != nil {
			return fmt.Errorf("storing an export: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action:    actionExported,
			Actor:     actor.Agent(),
			PartnerID: order.PartnerID,
			After: models.Facts{
				"list":    order.List,
				"rows":    strconv.FormatInt(order.Total, 10),
				"filters": describeFilters(order.Filters),
			},
		})
	})
}

// describeFilters returns a list's filters as the audit log keeps them.
func describeFilters(filters models.Form) string {
	var lines []string
	for _, name := range slices.Sorted(maps.Keys(filters)) {
		if filters[name] != "" && name != "ticket" && name != "page" {
			lines = append(lines, name+"="+filters[name])
		}
	}
	return models.Storable(models.HideSecrets(strings.Join(lines, "\n")), 1000)
}

// Report stores how far an export has come. It refuses an actor whose access
// has ended meanwhile.
func (e *Exports) Report(
	ctx context.Context,
	actor models.Actor,
	ticket string,
	progress models.Export,
) error {
	return e.db.Write(ctx, func(tx *store.Tx) error {
		user := tx.Table("users").
			Where("id = ? and access_version = ?", actor.ID, actor.AccessVersion)
		signedIn, err := store.Exists(user)
		if err != nil {
			return fmt.Errorf("checking an exporter's access: %w", err)
		}
		if !signedIn {
			return models.ErrForbidden
		}
		const update = `
			update exports set written = $1, status = $2
			where user_id = $3 and ticket = $4`
		if err := tx.Run(update, progress.Written, progress.Status, actor.ID, ticket); err != nil {
			return fmt.Errorf("storing an export's progress: %w", err)
		}
		return nil
	})
}

// Progress returns how far one of the actor's own exports has come. One that
// has not begun has no status.
func (e *Exports) Progress(
	ctx context.Context,
	actor models.Actor,
	ticket string,
) (models.Export, error) {
	var progress models.Export
	query := e.db.Session(ctx).Where("user_id = ? and ticket = ?", actor.ID, ticket)
	if err := query.Find(&progress).Error; err != nil {
		return models.Export{}, fmt.Errorf("reading an export's progress: %w", err)
	}
	return progress, nil
}
