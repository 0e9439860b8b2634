package mail

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var actionMailTested = models.NewAction("mail_tested")
