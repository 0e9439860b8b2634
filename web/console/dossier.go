package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
)

// showDossier shows the version in force, or the one that the query names,
// alone or against another.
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
	filters, err := r.Filters(problems.Err())
	if err != nil {
		return err
	}
	if history.Version == 0 {
		history.Version = partner.Version
	}
	history.Versions, err = c.Partners.Versions(r.ctx, r.Actor, partner.ID)
	if err != nil {
		return err
	}
	history.Shown, err = c.Partners.VersionOf(r.ctx, r.Actor, partner.ID, history.Version)
	if err != nil {
		return err
	}
	history.Other, err = c.Partners.VersionOf(r.ctx, r.Actor, partner.ID, history.Against)
	if err != nil {
		return err
	}
	return r.Render(views.Dossier(history, filters))
}

func (c *Console) exportDossier(r *request) error {
	return sendPartnerList(r, views.VersionsTable, c.Partners.Versions)
}
