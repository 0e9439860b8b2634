package approvals

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log.
var (
	actionCompleteBySet    = models.NewAction("complete_by_set")
	actionDossierCompleted = models.NewAction("dossier_completed")
	actionPICsInvited      = models.NewAction("pics_invited")
	actionSandboxGranted   = models.NewAction("sandbox_granted")
)
