package serviceaccounts

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionGranted     = models.NewAction("service_account_granted")
	actionCollected   = models.NewAction("service_account_collected")
	actionOverlapping = models.NewAction("service_account_overlapping")
	actionEnded       = models.NewAction("service_account_ended")
)
