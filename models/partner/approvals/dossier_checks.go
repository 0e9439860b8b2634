package approvals

import (
	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// CheckDossier refuses a member of staff as a PIC, and a new key, callback URL,
// service, limit or wallet that cannot be used.
func (a *Approvals) CheckDossier(
	db *gorm.DB,
	actor models.Actor,
	partner models.Partner,
	dossier models.Dossier,
) error {
	catalogue, err := a.Catalogue(db)
	if err != nil {
		return err
	}
	var problems models.Problems
	problems.Add("", catalogue.CheckDossier(partner.Dossier, dossier))
	// A partner must not learn which addresses are staff's. Approving checks again.
	if actor.Role != models.PartnerUser {
		problems.Add("", users.CheckPICs(db, dossier.PICs))
	}
	if dossier.PublicKey.Fingerprint != partner.Dossier.PublicKey.Fingerprint {
		problems.Add("", access.CheckKeyFree(db, dossier.PublicKey, models.Live))
	}
	problems.Add("", a.CheckConnection(db, catalogue, models.Live, partner.Dossier, dossier))
	return problems.Err()
}

// CheckConnection refuses a new callback URL, notification URL or wallet that a client
// could not use.
func (a *Approvals) CheckConnection(
	db *gorm.DB,
	catalogue *models.Catalogue,
	mode models.Mode,
	inForce, proposed models.Dossier,
) error {
	var problems models.Problems
	first := models.Client{Mode: models.Live}
	endpoint := first.Endpoint(proposed)
	if endpoint.On() && endpoint != first.Endpoint(inForce) {
		problems.Add("callback_url", egress.CheckURL(db, endpoint.URL, mode))
	}
	for _, check := range a.dossierChecks {
		err := check(db, inForce, proposed)
		if err != nil && !blamesUnasked(err, catalogue, proposed) {
			problems.Add("", err)
		}
	}
	return problems.Err()
}

// blamesUnasked reports whether a refusal is about a field that no form has now, so
// that nobody could mend it.
func blamesUnasked(err error, catalogue *models.Catalogue, dossier models.Dossier) bool {
	if models.KindOf(err) == models.Internal {
		return false
	}
	field, _ := models.FieldOf(models.Refusals(err)[0].Field)
	return !catalogue.Asks(field, dossier.Form())
}

// A DossierCheck refuses a dossier for a module's own reasons. Its refusal names
// the field. InForce is zero for an applicant.
type DossierCheck func(db *gorm.DB, inForce, proposed models.Dossier) error

// AddDossierCheck adds a check that every proposed dossier must pass. It must be
// called before any other work.
func (a *Approvals) AddDossierCheck(check DossierCheck) {
	a.dossierChecks = append(a.dossierChecks, check)
}

// recheckDossier runs the modules' checks again, since what a dossier names may have
// been switched off while it waited.
func (a *Approvals) recheckDossier(db *gorm.DB, c Proposal) error {
	if c.Payload.Dossier == nil {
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
	base, proposed := c.views(base, *c.Payload.Dossier)
	for _, check := range a.dossierChecks {
		err := check(db, base, proposed)
		if err != nil && !blamesUnasked(err, catalogue, proposed) {
			return err
		}
	}
	return nil
}
