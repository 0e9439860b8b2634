package approvals

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionSandboxGranted = models.NewAction("sandbox_granted")
)
