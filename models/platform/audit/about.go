package audit

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// About returns an object's events, oldest first, for a caller that will act on
// them. They come without Before. One that does not match its MAC raises the
// alarm, and none is returned.
func (l *Log) About(tx *store.Tx, object models.Object) ([]models.Event, error) {
	ids, err := eventIDsWhere(tx, "object_id = ? and object_kind = ?", object.ID, object.Kind)
	if err != nil {
		return nil, err
	}
	var events []models.Event
	var scratch leaf
	signing := tx.Keys()
	checks := map[int64]*checked{}
	err = eachRecord(tx, ids, func(r *record) {
		checks[r.ID] = checkMAC(signing, r, &scratch)
		if r.Object.Is(object) { // the database's answer is not trusted
			event := r.Event
			_ = json.Unmarshal(r.after, &event.After) // Gerbang wrote it, or there is none
			events = append(events, event)
		}
	})
	if err != nil {
		return nil, err
	}
	if err := checkRetired(tx, checks); err != nil {
		return nil, err
	}
	var refused error
	for _, check := range checks {
		if check.fault != nil {
			l.db.ReportTampering(check.fault)
			refused = models.ErrTampered.With("Record", "audit_events/"+check.fault.Record)
		}
	}
	if refused != nil {
		return nil, refused
	}
	slices.SortFunc(events, func(a, b models.Event) int { return cmp.Compare(a.ID, b.ID) })
	return events, nil
}
