package approvals

import (
	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// UseCatalogue plugs in the provider's services, which a package above this one
// keeps. It must be called before any other work.
func (a *Approvals) UseCatalogue(read func(*gorm.DB) (*models.Catalogue, error)) {
	a.readCatalogue = read
}

// Catalogue returns the services that dossiers can grant, as db has them.
func (a *Approvals) Catalogue(db *gorm.DB) (*models.Catalogue, error) {
	return a.readCatalogue(db)
}

// checkStillOn refuses to approve a dossier or an early sandbox that newly grants a
// service which has gone off while it waited. A scheduled change has had its approval,
// so it takes effect, and the partner holds that service like any other that is off.
func (a *Approvals) checkStillOn(db *gorm.DB, c Proposal) error {
	proposed := c.Payload.Dossier
	if proposed == nil {
		proposed = c.Payload.Provisional
	}
	if proposed == nil || c.Status != models.ChangeAwaiting {
		return nil
	}
	base, err := partners.Version(db, c.PartnerID, c.Payload.BaseVersion)
	if err != nil {
		return err
	}
	catalogue, err := a.Catalogue(db)
	if err != nil {
		return err
	}
	gone := catalogue.Ungrantable(c.views(base, *proposed))
	if len(gone) == 0 {
		return nil
	}
	return models.Refuse(models.Conflict, "error.gone_off").With("Codes", models.Join(gone))
}

// grantWarnings returns what the second person should know of the services that an
// open change grants, first of all that it can no longer be approved.
func (a *Approvals) grantWarnings(
	db *gorm.DB,
	actor models.Actor,
	c Proposal,
) ([]*models.Error, error) {
	if !c.Open() {
		return nil, nil
	}
	err := a.checkStillOn(db, c)
	if err != nil && models.KindOf(err) == models.Internal {
		return nil, err
	}
	warnings := models.Refusals(err)
	if c.Payload.Dossier == nil {
		return warnings, nil
	}
	base, err := partners.Version(db, c.PartnerID, c.Payload.BaseVersion)
	if err != nil {
		return nil, err
	}
	catalogue, err := a.Catalogue(db)
	if err != nil {
		return nil, err
	}
	base, proposed := c.views(base, *c.Payload.Dossier)
	return append(warnings, catalogue.GrantWarnings(actor, base, proposed)...), nil
}
