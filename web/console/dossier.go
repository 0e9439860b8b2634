package console

import (
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
)

// showDossier shows the version in force, or the one that the query names, alone or against another.
func (c *Console) showDossier(r *request) error {
	partner, err := c.approvedPartner(r)
	if err != nil {
		return err
	}
	var problems models.Problems
	version := models.Optional(models.Count(partner.Version))
	history := views.History{
		Partner: partner,
		Version: models.Read(&problems, "version", r.typed["version"], version),
		Against: models.Read(&problems, "against", r.typed["against"], version),
	}
	if history.Version == 0 {
		history.Version = partner.Version
	}
	var errs [3]error
	history.Versions, errs[0] = c.Partners.Versions(r.ctx, r.Actor, partner.ID)
	history.Shown, errs[1] = c.Partners.VersionOf(r.ctx, r.Actor, partner.ID, history.Version)
	history.Other, errs[2] = c.Partners.VersionOf(r.ctx, r.Actor, partner.ID, history.Against)
	filters, err := r.Filters(errors.Join(errors.Join(errs[:]...), problems.Err()))
	if err != nil {
		return err
	}
	return r.Render(views.Dossier(history, filters))
}
