package requestlog

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionArchiveEncrypted  = models.NewAction("archive_encrypted")
	actionArchivesForgotten = models.NewAction("archives_forgotten")
	actionEvidenceExported  = models.NewAction("evidence_exported")
	actionRequestsArchived  = models.NewAction("requests_archived")
	actionScenariosReplaced = models.NewAction("scenarios_replaced")
	actionScenariosReset    = models.NewAction("scenarios_reset")
)
