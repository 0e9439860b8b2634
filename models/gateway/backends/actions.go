package backends

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionBackendSet    = models.NewAction("backend_set")
	actionBackendPaused = models.NewAction("backend_paused")
	actionBackendTested = models.NewAction("backend_tested")
)
