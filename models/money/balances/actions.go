package balances

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionLowBalanceSet = models.NewAction("low_balance_set")
)
