package fraud

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionAlertRaised      = models.NewAction("alert_raised") // by anything but a top-up
	actionCaseNoted        = models.NewAction("case_noted")
	actionCustomerReported = models.NewAction("customer_reported")
	actionRiskMailed       = models.NewAction("risk_mailed")
	actionRuleSaved        = models.NewAction("rule_saved")
)
