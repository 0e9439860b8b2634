package access

import (
	"context"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

var newestClients = store.Order[models.Client]{
	ID:  "id",
	Key: func(c models.Client) (time.Time, int64) { return c.CreatedAt, c.ID },
}

// ClientFilter narrows the list of clients. A zero field narrows nothing.
type ClientFilter struct {
	models.Input

	PartnerID int64
	Mode      models.Mode
	Page      string // a cursor of models.Page
}

// ListClients returns the clients that match filter, of the partners that the actor may see.
func (a *Access) ListClients(
	ctx context.Context,
	actor models.Actor,
	filter ClientFilter,
) (models.Page[models.Client], error) {
	actor = actor.Within(models.ReadClients)
	if err := actor.Require(models.ViewPartner); err != nil {
		return models.Page[models.Client]{}, err
	}
	problems := filter.Problems()
	mode := models.OptionalChoice(&problems, "mode", filter.Mode, models.Modes)
	if err := problems.Err(); err != nil {
		return models.Page[models.Client]{}, err
	}
	query := clients(a.db.Session(ctx)).Scopes(
		store.Visible(actor, models.ViewPartner, "partner_id"),
		store.If("partner_id = ?", filter.PartnerID),
		store.If("mode = ?", mode),
	)
	page, err := newestClients.Page(query, filter.Page)
	for i := range page.Items {
		page.Items[i].LowBalance = 0 // which takes another permission
	}
	return page, err
}
