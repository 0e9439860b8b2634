package restores

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionBackupRestored  = models.NewAction("backup_restored")
	actionTrafficReopened = models.NewAction("traffic_reopened")
)
