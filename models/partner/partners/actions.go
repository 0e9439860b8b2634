package partners

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionPartnerReinstated = models.NewAction("partner_reinstated")
	actionPartnerSuspended  = models.NewAction("partner_suspended")
)
