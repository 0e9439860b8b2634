package reconcile

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionBreaksClosed = models.NewAction("breaks_closed")
	actionDiscarded    = models.NewAction("reconciliation_discarded")
	actionFileUploaded = models.NewAction("file_uploaded")
	actionReconciled   = models.NewAction("reconciled")
)
