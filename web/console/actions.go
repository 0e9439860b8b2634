package console

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionAccessRefused = models.NewAction("access_refused")
)
