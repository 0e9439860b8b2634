package backup

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionBackupTaken   = models.NewAction("backup_taken")
	actionBackupsListed = models.NewAction("backups_listed")
	actionBackupsPruned = models.NewAction("backups_pruned")
)
