package paidrefs

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionUploaded = models.NewAction("references_uploaded")
	actionImported = models.NewAction("references_imported")
	actionDropped  = models.NewAction("references_dropped")
)
