package history

import (
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// addRoute finds who sent a forwarded transaction's service to its backend, and who
// approved that backend's settings, as they stood when the transaction was made.
func (h *History) addRoute(tx *store.Tx, a *models.Authority) (err error) {
	t := a.Transaction
	if !t.Forwarded {
		return nil
	}
	// A node follows a new routing within a second, so the last one to this backend
	// counts, even if another has just replaced it.
	const routesThere = "kind = ? and payload->'services'->(?::text)->>'destination' = ?"
	a.Routing, err = h.lastChange(tx, models.CatalogueSetting, a.Event,
		routesThere, models.ChangeRouting, t.Service, t.Backend)
	if err != nil {
		return fmt.Errorf("finding the routing in force: %w", err)
	}
	backend := models.Backend{Code: t.Backend}.Object()
	a.Backend, err = h.lastChange(tx, backend, a.Event, "kind = ?", models.ChangeBackend)
	if err != nil {
		return fmt.Errorf("finding the backend's settings in force: %w", err)
	}
	return nil
}

// lastChange returns the last change to an object that took effect before an event and
// meets a condition, or the zero value. It verifies all that it chooses among.
func (h *History) lastChange(
	tx *store.Tx,
	object models.Object,
	before models.Event,
	condition string,
	args ...any,
) (models.Change, error) {
	const earlier = aboutObject + " and id < ?"
	if err := h.log.VerifyEvents(tx, earlier, object.ID, object.Kind, before.ID); err != nil {
		return models.Change{}, err
	}
	const applied = "id in (select change_id from audit_events where " + earlier + ")"
	if err := tx.VerifySeals("changes", applied, object.ID, object.Kind, before.ID); err != nil {
		return models.Change{}, err
	}
	return firstOrZero[models.Change](tx.Omit("before", "after").
		Where(applied, object.ID, object.Kind, before.ID).
		Where(condition, args...).
		Order("decided_at desc, id desc"))
}
