package sms

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var actionSMSTested = models.NewAction("sms_tested")
