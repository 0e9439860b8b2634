package feeds

import (
	"github.com/gerbang-snap/gerbang/models"
)

// What this package records in the audit log.
var (
	actionSet     = models.NewAction("destination_set")
	actionStopped = models.NewAction("destination_stopped")
)

// ownActions are sent to every destination, so that each hears when one is narrowed or stopped.
var ownActions = []models.Action{actionSet, actionStopped}

// alarmActions are the audit events that someone must look into. Every alarm but a failing
// task's is recorded in the audit log, so a new one only needs its action here.
var alarmActions = []models.Action{
	"account_rescued",
	"alarm_raised",
	"alert_raised",
	"backup_failed",
	"backup_restored",
	"case_opened",
	"destination_stopped",
	"directory_refused",
	"document_infected",
	"emergency_account_used",
	"partner_suspended",
	"sign_in_warning_sent",
	"tampering_found",
	"verification_failed",
}

// trafficActions are the audit events that come with each API call, by the thousand.
var trafficActions = []models.Action{
	"notification_accepted",
	"topup_failed",
	"topup_pending",
	"topup_succeeded",
	"transaction_answered",
	"transaction_forwarded",
	"transaction_refused",
	"transaction_repeated",
	"transaction_reported",
}
