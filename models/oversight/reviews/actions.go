package reviews

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionDossierConfirmed = models.NewAction("dossier_confirmed")
	actionPartnerReviewed  = models.NewAction("partner_reviewed")
	actionRiskTierSet      = models.NewAction("risk_tier_set")
)
