package audit

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// About returns an object's events, oldest first, for a caller that will act on them. They come without Before.
// One that does not match its MAC raises the alarm, and none is returned.
func (l *Log) About(tx *store.Tx, object models.Object) (events []models.Event, err error) {
	var ids []int64
	if err := tx.Table("audit_events").Where("object_id = ? and object_kind = ?", object.ID, object.Kind).Pluck("id", &ids).Error; err != nil {
		return nil, err
	}
	var scratch leaf
	var refused error
	err = eachRecord(tx, ids, func(r *record) {
		_, checkErr := l.check(r, &scratch)
		if fault, forged := errors.AsType[*models.Fault](checkErr); forged {
			l.db.Suspect(fault)
			refused = models.ErrTampered.With("Record", "audit_events/"+fault.Record)
		} else if event := r.Event; event.Object.Kind == object.Kind && event.Object.ID == object.ID { // whatever the query was told
			_ = json.Unmarshal(r.after, &event.After) // Gerbang wrote it, or there is none
			events = append(events, event)
		}
	})
	if err := errors.Join(err, refused); err != nil {
		return nil, err
	}
	slices.SortFunc(events, func(a, b models.Event) int { return cmp.Compare(a.ID, b.ID) })
	return events, nil
}
