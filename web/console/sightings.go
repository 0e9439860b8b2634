package console

import (
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/ui"
)

// recordSightings audits a page that shows customers unmasked, before it leaves.
func (r *request) recordSightings(seen ui.UnmaskedRecords) error {
	if len(seen) == 0 {
		return nil
	}
	event := models.Event{
		Action:    actionCustomersViewed,
		PartnerID: r.Actor.Seats.Sole(),
		After:     models.Facts{"path": r.loggedPath(), "rows": strconv.Itoa(len(seen))},
	}
	for object, partnerID := range seen {
		if len(seen) == 1 {
			event.Object = object
			event.PartnerID = partnerID
		}
	}
	return r.console.Audit.RecordAccess(r.ctx, r.Actor, event)
}

func (r *request) loggedPath() string {
	return models.Storable(models.HideSecrets(r.http.OriginalURL()), 300)
}
