package reports

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionAccessReviewed         = models.NewAction("access_reviewed")
	actionRegisterEntryFiled     = models.NewAction("register_entry_filed")
	actionRegisterEntryViewed    = models.NewAction("register_entry_viewed")
	actionRegisterEntryWithdrawn = models.NewAction("register_entry_withdrawn")
)
