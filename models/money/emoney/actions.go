package emoney

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionWalletChanged = models.NewAction("wallet_changed")
	actionWalletOpened  = models.NewAction("wallet_opened")
)
