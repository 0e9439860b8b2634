package console

import (
	"slices"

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
	history.Clients, err = c.Access.Clients(r.ctx, r.Actor, partner.ID)
	if err != nil {
		return err
	}
	history.Credentials, err = c.Access.Credentials(r.ctx, r.Actor, partner.ID)
	if err != nil {
		return err
	}
	history.Evidence, err = c.evidenceOutside(r, partner)
	if err != nil {
		return err
	}
	return r.Render(views.Dossier(history, filters))
}

// evidenceOutside returns the sandbox evidence that the dossier in force does not name yet.
func (c *Console) evidenceOutside(r *request, partner models.Partner) (models.Documents, error) {
	if !r.Actor.CanFor(models.ViewDocuments, partner.ID) {
		return nil, nil
	}
	documents, err := c.Onboarding.Documents(r.ctx, r.Actor, partner.ID)
	if err != nil {
		return nil, err
	}
	isNamed := func(d models.Document) bool { return partner.Dossier.Names(d.ID) }
	return slices.DeleteFunc(models.Documents(documents).Of(models.SandboxEvidence), isNamed), nil
}

func (c *Console) exportDossier(r *request) error {
	return sendPartnerList(r, views.VersionsTable, c.Partners.Versions)
}
