package topups

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionAlarmClosed    = models.NewAction("alarm_closed")
	actionAlarmRaised    = models.NewAction("alarm_raised")
	actionTopupPending   = models.NewAction("topup_pending")
	actionTopupRefunded  = models.NewAction("topup_refunded")
	actionTopupSucceeded = models.NewAction("topup_succeeded")
)

// statusActions is the event that records each status.
var statusActions = map[models.TopupStatus]models.Action{
	models.TopupPending:   actionTopupPending,
	models.TopupSucceeded: actionTopupSucceeded,
	models.TopupFailed:    models.TopupRefused,
	models.TopupRefunded:  actionTopupRefunded,
}
