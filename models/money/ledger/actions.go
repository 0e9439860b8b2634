package ledger

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionClientFunded   = models.NewAction("client_funded")
	actionClientWithdrew = models.NewAction("client_withdrew")
	actionDayClosed      = models.NewAction("day_closed")
)
