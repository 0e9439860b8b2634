package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/ui"
)

// recordSightings audits a page that shows customers unmasked, before it leaves.
func (r *request) recordSightings(seen ui.UnmaskedRecords) error {
	return r.console.Audit.RecordSightings(r.ctx, r.Actor, r.http.OriginalURL(), seen)
}

func (r *request) loggedPath() string {
	return models.Storable(models.HideSecrets(r.http.OriginalURL()), 300)
}
