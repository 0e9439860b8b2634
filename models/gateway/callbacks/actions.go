package callbacks

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionCallbackTested  = models.NewAction("callback_tested")
	actionCallbacksResent = models.NewAction("callbacks_resent")

	actionNotificationAccepted = models.NewAction("notification_accepted")
)
