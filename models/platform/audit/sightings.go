package audit

import (
	"context"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
)

// RecordSightings audits an answer that shows customers unmasked, before it leaves.
// Seen has each such record, with its partner.
func (l *Log) RecordSightings(
	ctx context.Context,
	actor models.Actor,
	url string,
	seen map[models.Object]int64,
) error {
	if len(seen) == 0 {
		return nil
	}
	event := models.Event{
		Action:    models.CustomersViewed,
		PartnerID: actor.Seats.Sole(),
		After: models.Facts{
			"path": models.Storable(models.HideSecrets(url), 300),
			"rows": strconv.Itoa(len(seen)),
		},
	}
	for object, partnerID := range seen {
		if len(seen) == 1 {
			event.Object = object
			event.PartnerID = partnerID
		}
	}
	return l.RecordAccess(ctx, actor, event)
}
